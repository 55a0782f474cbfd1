/** How long the daemon may take to answer. */
export const answerTimeout = 10_000;

/** The wait after so many failures in a row: it doubles from 1 s to 30 s, less a random part of up to half. */
export function backoff(failures: number): number {
  return Math.min(1000 * 2 ** (failures - 1), 30_000) * (1 - Math.random() / 2);
}

/** Resolves after the time, or as soon as the signal aborts. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, ms);
    signal.addEventListener('abort', wake);
    if (signal.aborted) wake();
  });
}

export class Silence extends Error {}

/** Runs work with a signal that aborts with the parent, or when the time is up. `extend` sets the time anew. */
export async function withDeadline<T>(
  parent: AbortSignal | undefined,
  work: (signal: AbortSignal, extend: (ms: number) => void) => Promise<T>,
): Promise<T> {
  parent?.throwIfAborted();
  const controller = new AbortController();
  const abort = () => controller.abort();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const extend = (ms: number) => {
    clearTimeout(timer);
    timer = setTimeout(() => controller.abort(new Silence(`no answer for ${ms / 1000} s`)), ms);
  };
  extend(answerTimeout);
  parent?.addEventListener('abort', abort);
  try {
    return await work(controller.signal, extend);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    clearTimeout(timer);
    parent?.removeEventListener('abort', abort);
    abort(); // frees the connection of a body that was not read to its end
  }
}
