import type { Api } from './api.js';
import { byteLength, capacity, type Event, exposureName, type Held, newId, type Report } from './events.js';
import { Outbox } from './outbox.js';
import { isHidden, listen } from './page.js';
import { Shelf } from './shelf.js';
import type { ClientOptions, Details } from './types.js';
import { equal, type Flag, type Values } from './values.js';

// The daemon's limits. One event past them would have it refuse a closing page's only request.
const longestName = 512;
const largestValue = 1e15;

/** Turns the use of flags, and tracked events, into what the daemon is sent. */
export class Reporter {
  readonly #closed = new AbortController();
  readonly #profileId: string;
  readonly #report: Report;
  readonly #outbox: Outbox;
  readonly #shelf: Shelf;
  readonly #exposed = new Set<string>();
  /** The subjects of the profile's experiments other than itself, such as its tenant. */
  readonly #otherSubjects = new Set<string>();
  /** Undefined once there are details. */
  #held: Held[] | undefined;
  /** The flags of which a use is held. */
  readonly #heldFlags = new Set<string>();
  #behindUse: boolean;
  #full = false;
  #latest = 0;
  #shelved = false;
  /** Set while the page's own handlers for its being hidden or closed may still be tracking. */
  #leaving = false;

  constructor(api: Api, options: ClientOptions, initial: Values | undefined, report: Report) {
    const { signal } = this.#closed;
    this.#profileId = options.profileId;
    this.#report = report;
    this.#shelf = new Shelf(options.storage, api.scope);
    this.#outbox = new Outbox(api, options.profileId, signal, report, () => this.#shelved && this.#shelve());

    const { events, held } = this.#shelf.take();
    for (const event of events) this.#outbox.add(event);
    this.#held = [...held];
    this.#behindUse = held.some((item) => 'flag' in item);
    if (initial?.detailed) this.learn(initial);
    if (events.length + held.length > 0) this.#shelve();

    const onLeave = () => {
      this.#leaving = true;
      setTimeout(() => (this.#leaving = false), 100);
      void this.#leave();
    };
    listen('pagehide', signal, onLeave);
    // On a phone, being hidden may be the last that a page hears.
    listen('visibilitychange', signal, () => isHidden() && onLeave());
  }

  used(key: string, { value, details }: Flag): void {
    if (!this.#held) {
      if (this.#expose(details)) this.#added();
    } else if (!this.#heldFlags.has(key)) {
      this.#heldFlags.add(key);
      this.#held.push({ flag: key, value, at: this.#now() });
      this.#behindUse = true;
      this.#added();
    }
  }

  track(name: string, value: number | undefined): void {
    const fault = faultOf(name, value);
    if (fault) {
      this.#report('dropped an event', fault);
      return;
    }
    const event = {
      id: newId(),
      name,
      subject: this.#profileId,
      at: this.#now(),
      ...(value !== undefined && { value }),
    };
    if (!this.#held) {
      this.#outbox.add(event);
      this.#copy(event);
    } else if (this.#held.length < capacity) {
      // It must not overtake a use that may turn out to be an exposure.
      if (!this.#behindUse) this.#outbox.add(event);
      this.#held.push({ event, queued: !this.#behindUse });
    } else if (!this.#full) {
      this.#full = true;
      this.#report('dropping new events', `${capacity} are waiting to be sent`);
    }
    this.#added();
  }

  /** Takes values with details, and settles what was held for want of them. */
  learn({ flags }: Values): void {
    this.#otherSubjects.clear();
    for (const { details } of flags.values()) {
      if (details.experiment && details.subject) this.#otherSubjects.add(details.subject);
    }
    this.#otherSubjects.delete(this.#profileId);

    const held = this.#held ?? [];
    this.#held = undefined;
    for (const item of held) {
      if ('flag' in item) {
        // If the value has changed since, these details are of a variant that the user has not seen.
        const flag = flags.get(item.flag);
        if (flag && equal(flag.value, item.value)) this.#expose(flag.details, item.at);
      } else {
        if (!item.queued) this.#outbox.add(item.event);
        this.#copy(item.event);
      }
    }
    if (this.#shelved && held.length > 0) this.#shelve();
  }

  close(): Promise<void> {
    const sent = this.#leave();
    this.#closed.abort();
    return sent;
  }

  #expose({ experiment, variant, subject = this.#profileId }: Details, at?: number): boolean {
    if (!experiment || variant === undefined) return false;
    const seen = JSON.stringify([experiment, variant, subject]);
    if (this.#exposed.has(seen)) return false;
    this.#exposed.add(seen);
    this.#outbox.add({ id: newId(), name: exposureName, subject, at: at ?? this.#now(), experiment, variant });
    return true;
  }

  /** An experiment that is split by tenant counts only the tenant's events. */
  #copy(event: Event): void {
    let n = 0;
    for (const subject of this.#otherSubjects) this.#outbox.add({ ...event, id: `${event.id}.${++n}`, subject });
  }

  /** Never the same twice, so that times keep the order. */
  #now(): number {
    return (this.#latest = Math.max(Date.now(), this.#latest + 1));
  }

  #added(): void {
    if (this.#leaving) queueMicrotask(() => void this.#leave());
    else if (isHidden()) this.#shelve(); // a hidden page can be discarded without notice
  }

  #leave(): Promise<void> {
    if (!this.#shelve()) {
      // With nowhere to wait, events are better sent ahead of their exposures than never.
      for (const item of this.#held ?? []) {
        if ('flag' in item || item.queued) continue;
        item.queued = true;
        this.#outbox.add(item.event);
      }
    }
    return this.#outbox.sendLast();
  }

  #shelve(): boolean {
    const unsent = { events: this.#outbox.events, held: this.#held ?? [] };
    this.#shelved = unsent.events.length + unsent.held.length > 0;
    return this.#shelf.put(unsent);
  }
}

function faultOf(name: unknown, value: unknown): string | undefined {
  if (typeof name !== 'string' || !name || byteLength(name) > longestName) {
    return `its name must be text of 1 to ${longestName} bytes`;
  }
  if (name.startsWith('$')) return `the name ${JSON.stringify(name)} begins with $, which is reserved`;
  if (value !== undefined && !(typeof value === 'number' && Math.abs(value) <= largestValue))
    return `the value of ${JSON.stringify(name)} is not a number within ±1e15`;
  return undefined;
}
