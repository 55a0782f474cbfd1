import type { Json } from './types.js';

export const exposureName = '$exposure';

/** The most events that are kept, in memory or in storage. */
export const capacity = 1000;

/** How long events are kept for a later visit. */
export const keptFor = 7 * 24 * 3_600_000;

const lateAfter = 60_000;

export interface Event {
  id: string;
  name: string;
  subject: string;
  /** When it happened, by the browser's clock. */
  at: number;
  value?: number;
  experiment?: string;
  variant?: string;
}

/** What can't be reported in full until the daemon has said which flags are in experiments. */
export type Held = { flag: string; value: Json; at: number } | { event: Event; queued: boolean };

export type Report = (what: string, cause: unknown) => void;

/**
 * The browser's clock may be wrong, so a prompt event goes with no time, and the daemon dates it on
 * arrival. A late one has its time, which the daemon corrects by `sent`. An age that no event can
 * have means that the clock was set meanwhile.
 */
export function encode(batch: readonly Event[]): string {
  const now = Date.now();
  const events = batch.map(({ at, ...event }) =>
    now - at > lateAfter && now - at < keptFor ? { ...event, time: new Date(at) } : event,
  );
  return JSON.stringify({ events, ...(events.some((event) => 'time' in event) && { sent: new Date(now) }) });
}

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}
