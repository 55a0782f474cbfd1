import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { build, preview, type PreviewServer } from 'vite';

/** Starts the system's Chromium, without the requests that it would make of its own accord. */
export function launchChromium(): Promise<Browser> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const executablePath = ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!executablePath) throw new Error('these tests need chromium on PATH');
  const quiet = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);
  return chromium.launch({ executablePath, args: ['--no-first-run', ...quiet] });
}

/** Builds a site, and serves it on loopback: on another origin than the daemon's, as in production. */
export async function serveSite(
  root: string,
  outDir: string,
  env: Record<string, string> = {},
): Promise<PreviewServer> {
  const define = Object.fromEntries(
    Object.entries(env).map(([name, text]) => [`import.meta.env.${name}`, JSON.stringify(text)]),
  );
  const config = { root, define, logLevel: 'warn', build: { outDir, emptyOutDir: true } } as const;
  await build(config);
  return preview({ ...config, preview: { host: '127.0.0.1', port: 0 } });
}
