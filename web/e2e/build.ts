import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';

/** Builds the daemon around the console as it is in dist, unless $BURGEE_BINARY names one. */
export default function build(): void {
  if (process.env.BURGEE_BINARY) return;
  const root = resolve(import.meta.dirname, '../..');
  process.env.BURGEE_BINARY = resolve(root, 'dist/console/flagd');
  execFileSync('go', ['build', '-buildvcs=false', '-o', process.env.BURGEE_BINARY, './cmd/flagd'], {
    cwd: root,
    stdio: 'inherit',
  });
}
