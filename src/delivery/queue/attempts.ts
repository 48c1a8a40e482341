import { reasonOf } from '../../platform/warn.js';
import type { Blocking } from '../blocking.js';
import { earliest } from '../clock.js';
import type { Outcome } from '../destination.js';
import type { Batch, Batches } from './batches.js';
import type { Outcomes, Start } from './outcomes.js';
import type { Pace } from './pace.js';
import type { Parts } from './parts.js';

interface Attempt {
  readonly batch: Batch;
  readonly start: Start;
  readonly controller: AbortController;
}

/** The requests that are under way. */
export class Attempts {
  private readonly open = new Set<Attempt>();

  constructor(
    private readonly parts: Parts,
    private readonly batches: Batches,
    private readonly pace: Pace,
    private readonly outcomes: Outcomes,
  ) {}

  get count(): number {
    return this.open.size;
  }

  /** When those on a track were started, oldest first. */
  startsOn(track: Batch['track']): number[] {
    return [...this.open].filter(({ batch }) => batch.track === track).map(({ start }) => start.at);
  }

  get expireAt(): number | undefined {
    return earliest(...Array.from(this.open, ({ start }) => start.at + this.parts.settings.timeoutMs));
  }

  /** Sends a batch, and calls `settled` after its outcome has been dealt with. */
  start(batch: Batch, settled: () => void): void {
    const attempt = { batch, start: this.startNow(), controller: new AbortController() };
    this.open.add(attempt);
    this.batches.setState(batch, 'sending');
    const end = (outcome: Outcome): void => {
      if (!this.open.delete(attempt)) return;
      this.outcomes.settle(batch, outcome, attempt.start);
      settled();
    };
    const send = async (): Promise<Outcome> => this.parts.destination.send(batch.entries, attempt.controller.signal);
    this.parts
      .untraced(send)
      .then(end, (thrown: unknown) => end({ kind: 'retry', message: reasonOf(thrown), busy: true }));
  }

  /** Sends batches side by side without the event loop. */
  *sendBlocking(batches: readonly Batch[], timeoutMs: number): Blocking {
    const start = this.startNow();
    let outcomes: Outcome[] = [];
    let failure = 'no answer';
    try {
      outcomes = yield* this.parts.destination.sendBlocking(
        batches.map(({ entries }) => entries),
        timeoutMs,
      );
    } catch (thrown) {
      failure = reasonOf(thrown);
    }
    for (const [index, batch] of batches.entries()) {
      this.outcomes.settle(batch, outcomes[index] ?? { kind: 'retry', message: failure, unreachable: true }, start);
    }
  }

  /** Ends those whose time is up. It asks the clock, since edge runtimes cancel a request's timers along with it. */
  expire(): void {
    const { clock, settings } = this.parts;
    for (const attempt of this.open) {
      if (clock.now() - attempt.start.at < settings.timeoutMs) return;
      this.stop(attempt);
      const message = `no answer in ${settings.timeoutMs} ms`;
      this.outcomes.settle(attempt.batch, { kind: 'silent', message }, attempt.start);
    }
  }

  /** Ends all without holding it against their batches. */
  cancel(): void {
    for (const attempt of this.open) this.stop(attempt);
  }

  private startNow(): Start {
    return { at: this.parts.clock.now(), failures: this.pace.failures };
  }

  private stop(attempt: Attempt): void {
    this.open.delete(attempt);
    attempt.controller.abort();
    this.batches.setState(attempt.batch, 'ready');
  }
}
