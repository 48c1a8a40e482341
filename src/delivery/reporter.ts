import { writeDiagnostic } from '../platform/runtime.js';
import { now, startTimer, type Timer } from '../platform/timer.js';
import { oneLine, withoutKnownSecrets } from '../platform/warn.js';
import { addPending, type Pending, removePending } from './exit/exit.js';

/** What went wrong, as a stable word to branch on. */
export type ProblemCode =
  | 'queue-full'
  | 'rejected'
  | 'retrying'
  | 'undelivered'
  | 'write-failed'
  | 'spool'
  | 'closed'
  | 'loop'
  | 'failed'
  | 'warning';

/** What `onError` receives. */
export interface LogError extends Error {
  readonly code: ProblemCode;
  /** The exporter's name, as in `stats()`; absent if the problem is not an exporter's. */
  readonly exporter?: string;
  /** Records lost to this problem since it was last reported. */
  readonly lost: number;
}

/** Receives problems and losses. */
export type ErrorHandler = (error: LogError) => void;

/** Who hears of a problem, and by which name it knows the exporter. Without a handler, stderr does. */
export interface Listener {
  readonly name?: string;
  readonly onError: ErrorHandler | undefined;
}

/** Where the parts of an exporter count records and tell of problems. */
export interface Ledger {
  readonly tally: { accepted: number; delivered: number };
  readonly reporter: Pick<Reporter, 'report'>;
  /** Counts records as dropped and says why. */
  lose(count: number, code: ProblemCode, message: string): void;
}

const QUIET_MS = 10_000;

interface Problem {
  message: string;
  lost: number;
  isDue: boolean;
  quietUntil: number;
}

/** Tells of problems: each kind at once, then at most every ten seconds, with the losses added up. */
export class Reporter implements Pending {
  private readonly problems = new Map<ProblemCode, Problem>();
  private timer: Timer;

  constructor(public listeners: readonly Listener[]) {}

  /** Notes a problem. It is told outside the current log call, so the handler may log. */
  report(code: ProblemCode, message: string, lost = 0): void {
    let problem = this.problems.get(code);
    if (problem === undefined) {
      problem = { message, lost: 0, isDue: false, quietUntil: 0 };
      this.problems.set(code, problem);
    }
    problem.message = message;
    problem.lost += lost;
    if (problem.isDue) return;
    problem.isDue = true;
    addPending(this, 'report');
    // Fake timers can hold back queueMicrotask, but not a promise.
    void Promise.resolve().then(() => this.tell(false));
  }

  /** Tells of every loss that is still waiting for its turn. */
  drainSync(): void {
    this.tell(true);
  }

  private tell(isForced: boolean): void {
    const time = now();
    let next = Infinity;
    this.timer?.stop();
    removePending(this);
    for (const [code, problem] of [...this.problems]) {
      if (!problem.isDue) continue;
      const isQuiet = problem.quietUntil > time;
      if (isQuiet && !(isForced && problem.lost > 0)) {
        next = Math.min(next, problem.quietUntil);
        continue;
      }
      const { message, lost } = problem;
      Object.assign(problem, { lost: 0, isDue: false, quietUntil: time + QUIET_MS });
      const byHandler = new Map(this.listeners.map((each) => [each.onError, each]));
      for (const listener of byHandler.values()) this.send(listener, code, message, lost);
    }
    if (next === Infinity) return;
    addPending(this, 'report');
    this.timer = startTimer(() => this.tell(false), next - time);
  }

  private send({ name: exporter, onError }: Listener, code: ProblemCode, reason: string, lost: number): void {
    const count = lost > 0 ? `${lost} record${lost === 1 ? '' : 's'} lost: ` : '';
    const message = oneLine(`${exporter ? `${exporter}: ` : ''}${count}${withoutKnownSecrets(reason)}`);
    const fallback = (): void => writeDiagnostic(message);
    try {
      const error: LogError = Object.assign(new Error(message), { code, exporter, lost });
      Promise.resolve(onError ? onError(error) : fallback()).catch(fallback);
    } catch {
      fallback();
    }
  }
}
