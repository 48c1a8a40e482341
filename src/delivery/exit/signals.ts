import { builtIn } from '../../platform/built-in.js';
import { afterThisTurn } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { restoreStdio } from '../../platform/stdio.js';
import { startTimer } from '../../platform/timer.js';
import { hurriedBySignal } from '../transport/exit-worker.js';
import { drainAll, drainForTheLastTime, hurryAll, needsLoop, waitNoLonger } from './exit.js';

/** The signals that can be handled, with the numbers that they have on every system. */
const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };
/** A second signal asks for haste, or is just the first one again, passed on by npm or an init process. */
const AFTER_SECOND_SIGNAL_MS = 500;

/** A signal that ends a process. */
export type Signal = keyof typeof NUMBERS;

/** One listener for each signal, however many loggers and copies of spanlog ask for it. */
const watched = sharedState('signals.2', () => new Set<Signal>());

/** That of an earlier release in the same process. It ends the process only when alone or when the signal is raised. */
function earlierListener(signal: Signal): (() => void) | undefined {
  const listeners = Reflect.get(globalThis, Symbol.for('spanlog.v1.signals')) as unknown;
  return (listeners as Map<Signal, { listener: () => void }> | undefined)?.get(signal)?.listener;
}

/**
 * Stands in for the default action of a signal: it delivers, and then ends the process as the signal would have.
 * Once it listens, it sees to it that somebody always does. A signal that has arrived and is not yet handed out is
 * forgotten when the last listener leaves.
 */
class SignalWatch {
  /** `delivering` with the event loop, or `over` and about to end. */
  private phase: 'waiting' | 'delivering' | 'over' = 'waiting';
  /** In this turn. A listener added with `prependOnceListener` has left by the time ours is called. */
  private hasOneJustLeft = false;
  private hasJustReturned = false;
  private readonly hadNodesHook = process.listenerCount('newListener') > 0;

  constructor(private readonly signal: Signal) {
    // Before Node's own hook, which stops watching a signal that has no listener.
    (process as NodeJS.EventEmitter).prependListener('removeListener', (event, listener) => {
      if (event === signal) this.removed(listener);
    });
    // First in line, so that it has left before others count who listens.
    process.prependListener(signal, this.listener);
  }

  private isApplications(listener: unknown): boolean {
    return listener !== this.listener && listener !== earlierListener(this.signal);
  }

  private readonly listener = (name?: string): void => {
    // `process.emit('SIGTERM')` is no signal, and ends no process.
    if (name === undefined) return;
    if (this.phase === 'delivering') {
      startTimer(() => {
        waitNoLonger();
        this.end();
      }, AFTER_SECOND_SIGNAL_MS);
    } else if (this.hasOneJustLeft || process.listeners(this.signal).some((each) => this.isApplications(each))) {
      // The ending is the application's. Some listeners end the process only if they are the last, so ours leaves.
      process.off(this.signal, this.listener);
      hurryAll();
    } else if (needsLoop()) {
      this.phase = 'delivering';
      // Whatever the application does meanwhile, the signal came first.
      process.prependListener('exit', this.end);
      void drainAll('final').then(this.end);
    } else {
      this.end();
    }
  };

  private removed(listener: unknown): void {
    this.hasOneJustLeft ||= this.isApplications(listener);
    // Only once a turn, or a loop that removes listeners until none is left would never end.
    if (!this.hasJustReturned) this.hasJustReturned = this.returnIfAlone();
    void Promise.resolve().then(() => {
      this.hasOneJustLeft = this.hasJustReturned = false;
      this.returnIfAlone();
    });
  }

  private returnIfAlone(): boolean {
    // `removeAllListeners()` has taken Node's hooks, and would leave the signal caught with nobody to hear it.
    const isWiped = this.hadNodesHook && process.listenerCount('newListener') === 0;
    if (this.phase === 'over' || isWiped || process.listenerCount(this.signal) > 0) return false;
    process.prependListener(this.signal, this.listener);
    return true;
  }

  private readonly end = (): void => {
    const { signal } = this;
    if (this.phase === 'over') return;
    this.phase = 'over';
    hurriedBySignal(NUMBERS[signal], AFTER_SECOND_SIGNAL_MS, drainForTheLastTime);
    // Node does this itself for a signal that nobody has ever listened for.
    restoreStdio();
    const earlier = earlierListener(signal);
    if (earlier && process.listeners(signal).includes(earlier)) earlier();
    process.removeAllListeners(signal);
    // Process 1 of a container is immune to a signal that it does not handle, and Windows cannot raise SIGHUP.
    if (process.pid === 1 || (process.platform === 'win32' && signal === 'SIGHUP')) process.exit(128 + NUMBERS[signal]);
    process.kill(process.pid, signal);
  };
}

/** From now on, what is held when `signal` arrives is delivered before the signal ends the process. */
export function drainOnSignal(signal: Signal): void {
  if (watched.has(signal) || !builtIn('worker_threads').isMainThread) return;
  // A signal reaches its listeners through the event loop, but does not keep the loop running.
  if (watched.size === 0) process.once('beforeExit', () => afterThisTurn(() => {}));
  watched.add(signal);
  new SignalWatch(signal);
}
