import { FlagdProvider } from '@openfeature/flagd-provider';
import { OFREPProvider } from '@openfeature/ofrep-provider';
import type { Provider } from '@openfeature/server-sdk';

/** Which provider to run, and where on loopback its daemon listens. */
export interface Settings {
  mode: 'rpc' | 'in-process' | 'ofrep';
  port: number;
  selector: string;
  patienceMs: number;
  retryMs: number;
}

const host = '127.0.0.1';

export function createProvider({ mode, port, selector, patienceMs, retryMs }: Settings): Provider {
  if (mode === 'ofrep') {
    return new OFREPProvider({
      baseUrl: `http://${host}:${String(port)}`,
      headers: selector ? [['Flagd-Selector', selector]] : [],
    });
  }
  return new FlagdProvider({
    resolverType: mode,
    host,
    port,
    selector,
    deadlineMs: patienceMs,
    retryBackoffMs: retryMs,
    retryBackoffMaxMs: retryMs,
    retryGracePeriod: patienceMs / 1000,
  });
}
