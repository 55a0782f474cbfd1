/** False while a page is rendered on a server. */
export function inBrowser(): boolean {
  return typeof document !== 'undefined' || 'importScripts' in globalThis;
}

export function isHidden(): boolean {
  return typeof document !== 'undefined' && document.visibilityState === 'hidden';
}

/** Listens until the signal aborts. `visibilitychange` bubbles up to the window. */
export function listen(
  type: 'online' | 'offline' | 'pagehide' | 'visibilitychange',
  signal: AbortSignal,
  on: () => void,
) {
  addEventListener(type, on, { signal });
}
