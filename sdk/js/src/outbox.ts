import { type Api, Refusal, retryAfter } from './api.js';
import { byteLength, capacity, encode, type Event, exposureName, type Report } from './events.js';
import { listen } from './page.js';
import { backoff, sleep, withDeadline } from './timing.js';

const gatherFor = 1000;
const batchSize = 100;
/** Browsers carry 64 KiB in all for a page that is closing. */
const batchBytes = 48_000;
/** How often a batch is tried that meets a 401 or a 500, either of which may pass. */
const tries = 5;

/** Delivers events in order, one batch at a time. */
export class Outbox {
  #events: Event[] = [];
  #sending = false;
  #limit = batchSize;
  #wait = new AbortController();
  #gathering = false;
  /** Set while the daemon's Retry-After runs. */
  #limited = false;
  #full = false;
  /** What `sendLast` has under way. */
  #leaving: { ids: string; done: Promise<void> } | undefined;
  /** Other subjects than the profile, for which the key may not speak. */
  readonly #forbidden = new Set<string>();

  constructor(
    private readonly api: Api,
    private readonly profileId: string,
    private readonly closed: AbortSignal,
    private readonly report: Report,
    private readonly onRemoved: () => void,
  ) {
    closed.addEventListener('abort', () => this.#wait.abort());
    listen('online', closed, () => this.#wait.abort());
  }

  get events(): readonly Event[] {
    return this.#events;
  }

  /** Exposures are let past the capacity: a page has few, and its other events are worthless without them. */
  add(event: Event): void {
    if (this.#forbidden.has(event.subject)) return;
    const exposure = event.name === exposureName;
    if (this.#events.length >= capacity && !exposure) {
      if (!this.#full) this.report('dropping new events', `${capacity} are waiting to be sent`);
      this.#full = true;
      return;
    }
    this.#events.push(event);
    if (!this.#sending) void this.#drain();
    // A backend may be about to send the conversion, which counts only after the exposure.
    if (exposure && this.#gathering) this.#wait.abort();
  }

  /** Sends as much as can outlive the page. That includes a batch under way, whose request would not. */
  sendLast(): Promise<void> {
    if (this.#events.length === 0 || this.#limited) return Promise.resolve();
    const batch = fitting(this.#events);
    const ids = batch.map(({ id }) => id).join();
    if (this.#leaving?.ids !== ids) {
      // Apart, since a token may not speak for other subjects, and there will be no second try.
      const parts = [true, false].map((own) => batch.filter(({ subject }) => own === (subject === this.profileId)));
      const sent = parts
        .filter((part) => part.length > 0)
        .map(async (part) => {
          await withDeadline(undefined, (signal) => this.api.sendLast(encode(part), signal));
          this.#remove(part);
        });
      // What fails stays, for the usual way or the next visit.
      const done = Promise.allSettled(sent).then(() => (this.#leaving = undefined));
      this.#leaving = { ids, done };
    }
    return this.#leaving.done;
  }

  async #drain(): Promise<void> {
    this.#sending = true;
    this.#gathering = true;
    await this.#sleep(gatherFor);
    this.#gathering = false;

    let failures = 0;
    let strikes = 0;
    while (this.#events.length > 0 && !this.closed.aborted) {
      const batch = fitting(this.#events.slice(0, this.#limit));
      try {
        await withDeadline(this.closed, (signal) => this.api.send(encode(batch), signal));
        this.#remove(batch);
        this.#limit = Math.min(2 * this.#limit, batchSize);
      } catch (error) {
        const status = error instanceof Refusal ? error.status : 0;
        const passing = status === 401 || status === 500 ? ++strikes < tries : isOutage(status);
        if (passing) {
          await this.#backOff(++failures, retryAfter(error));
          continue;
        }
        this.#refused(batch, status, error);
      }
      failures = strikes = 0;
    }
    this.#sending = this.#full = false;
  }

  /** The daemon refuses a whole batch for one bad event, so the batch is halved until that one is alone. */
  #refused(batch: Event[], status: number, error: unknown): void {
    if (batch.length > 1 && [400, 403, 413, 422].includes(status)) {
      this.#limit = Math.ceil(batch.length / 2);
      return;
    }
    const subject = batch[0]?.subject ?? this.profileId;
    if (status === 403 && subject !== this.profileId) this.#forbidden.add(subject);
    this.report(batch.length > 1 ? `dropped ${batch.length} events` : 'dropped an event', error);
    this.#remove([...batch, ...this.#events.filter((event) => this.#forbidden.has(event.subject))]);
  }

  async #backOff(failures: number, asked: number): Promise<void> {
    this.#limited = asked > 0;
    if (asked) await sleep(asked, this.closed);
    this.#limited = false;
    await this.#sleep(backoff(failures));
  }

  async #sleep(ms: number): Promise<void> {
    this.#wait = new AbortController();
    if (!this.closed.aborted) await sleep(ms, this.#wait.signal);
  }

  #remove(batch: Event[]): void {
    const gone = new Set(batch);
    this.#events = this.#events.filter((event) => !gone.has(event));
    this.onRemoved();
  }
}

/** 0 stands for no reply. */
function isOutage(status: number): boolean {
  return status === 0 || status === 408 || status === 429 || status > 501;
}

function fitting(events: Event[]): Event[] {
  let bytes = 0;
  const over = events.findIndex((event) => (bytes += byteLength(JSON.stringify(event)) + 1) > batchBytes);
  return events.slice(0, over < 0 ? undefined : Math.max(over, 1));
}
