import type { Blocking } from '../../delivery/blocking.js';
import type { Entry, Outcome, Sender } from '../../delivery/destination.js';
import { type Backoff, type BreakerOptions, circuitBreaker, LONGEST_REQUESTED_MS } from '../../delivery/timing.js';
import { now, startTimer } from '../../platform/timer.js';

/** How several URLs share the batches. */
export type Strategy = 'priority' | 'round-robin';

type Retry = Extract<Outcome, { kind: 'retry' }>;

interface Target {
  readonly sender: Sender;
  readonly breaker: Backoff;
  /** The end of the wait that its server asked for, a time of `now()`. */
  requestedUntil: number;
  failure?: Retry;
}

interface Try {
  readonly sender: Sender;
  readonly timeoutMs: number;
}

const TIMED_OUT: Retry = { kind: 'retry', message: 'a URL gave no answer in its share of the time' };

/** Offers each batch to one sender after another, leaving out those whose circuit breaker is open. */
export class Failover {
  private readonly targets: readonly Target[];
  private turn = 0;

  constructor(
    senders: readonly Sender[],
    private readonly strategy: Strategy,
    private readonly timeoutMs: number,
    breaker: BreakerOptions | undefined,
  ) {
    this.targets = senders.map((sender) => ({ sender, breaker: circuitBreaker(breaker), requestedUntil: 0 }));
  }

  async send(entries: readonly Entry[], signal: AbortSignal): Promise<Outcome> {
    const round = this.round(this.timeoutMs);
    let step = round.next();
    while (!step.done) {
      const { sender, timeoutMs } = step.value;
      const controller = new AbortController();
      const abort = (): void => controller.abort();
      const timer = startTimer(abort, timeoutMs);
      signal.addEventListener('abort', abort);
      const outcome = await sender.send(entries, controller.signal).finally(() => {
        timer?.stop();
        signal.removeEventListener('abort', abort);
      });
      step = round.next(controller.signal.aborted && outcome.kind === 'retry' ? TIMED_OUT : outcome);
      if (signal.aborted) return outcome;
    }
    return step.value;
  }

  /** The rounds of all batches advance together, so that those for one URL are sent side by side. */
  *sendBlocking(batches: readonly (readonly Entry[])[], timeoutMs: number): Blocking<Outcome[]> {
    const runs = batches.map((entries) => {
      const round = this.round(timeoutMs);
      return { entries, round, step: round.next() };
    });
    for (const run of runs) {
      while (!run.step.done) {
        const { sender, timeoutMs: shareMs } = run.step.value;
        const together = runs.filter(({ step }) => !step.done && step.value.sender === sender);
        const outcomes = yield* sender.sendBlocking(
          together.map(({ entries }) => entries),
          shareMs,
        );
        for (const [index, each] of together.entries()) each.step = each.round.next(outcomes[index] ?? TIMED_OUT);
      }
    }
    return runs.map(({ step }) => step.value as Outcome);
  }

  get isAllPaused(): boolean {
    return this.targets.every(({ breaker }) => breaker.isPaused);
  }

  /** Lets every paused URL be tried again, for when waiting would not do. */
  endPauses(): void {
    for (const { breaker } of this.targets) breaker.endPause();
  }

  private *round(timeoutMs: number): Generator<Try, Outcome, Outcome> {
    const deadline = now() + timeoutMs;
    const ready = this.targets.filter((each) => !each.breaker.isPaused && each.requestedUntil <= now());
    if (this.strategy === 'round-robin') ready.push(...ready.splice(0, this.turn++ % ready.length));
    const refusals: Outcome[] = [];
    for (const [index, target] of ready.entries()) {
      const outcome = yield { sender: target.sender, timeoutMs: (deadline - now()) / (ready.length - index) };
      if (outcome.kind === 'retry') {
        target.breaker.lengthenUnlessPaused();
        target.failure = outcome;
        target.requestedUntil = now() + Math.min(outcome.afterMs ?? 0, LONGEST_REQUESTED_MS);
        continue;
      }
      target.breaker.reset();
      target.failure = undefined;
      if (outcome.kind === 'delivered') return { ...outcome, message: this.warning(refusals) };
      if (outcome.kind === 'too-large') return outcome;
      refusals.push(outcome);
    }
    // One URL's refusal may be its own fault, such as a wrong key, so a batch is given up only if all refuse it.
    if (refusals.length < this.targets.length) return { ...this.retry(), untried: ready.length === 0 };
    return refusals.find(({ kind }) => kind === 'refused') ?? (refusals[0] as Outcome);
  }

  /** A URL that keeps failing must not go unnoticed because another stands in. */
  private warning(refusals: readonly Outcome[]): string | undefined {
    const problem = refusals[0] ?? this.targets.find(({ breaker }) => breaker.isPaused)?.failure;
    return problem && `${problem.message}; another URL took the records`;
  }

  private retry(): Retry {
    const failing = this.targets.filter(({ failure }) => failure);
    return {
      kind: 'retry',
      message: failing.map(({ failure }) => failure?.message).join('; '),
      afterMs: Math.min(...failing.map(({ requestedUntil }) => requestedUntil)) - now(),
      unreachable: failing.every(({ failure }) => failure?.unreachable),
      busy: failing.every(({ failure }) => failure?.busy || failure?.unreachable),
    };
  }
}
