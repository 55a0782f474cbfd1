import type { Json } from './types.js';

export const exposureName = '$exposure';

/** The most events that are kept, in memory or in storage. */
export const capacity = 1000;

/** An event as the daemon takes it. It has no time: a browser's clock may be wrong, so the daemon's is used. */
export interface Event {
  id: string;
  name: string;
  subject: string;
  value?: number;
  experiment?: string;
  variant?: string;
}

/** What can't be reported in full until the daemon has said which flags are in experiments. */
export type Held = { flag: string; value: Json } | { event: Event; queued: boolean };

export type Report = (what: string, cause: unknown) => void;

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}
