import { builtIn } from '../../platform/built-in.js';
import { sharedState } from '../../platform/shared-state.js';
import { restoreStdio } from '../../platform/stdio.js';
import { startTimer } from '../../platform/timer.js';
import { hurriedBySignal } from '../transport/exit-worker.js';
import { drainAll, drainForTheLastTime, hurryAll, listenOneTurnLonger, needsLoop, waitNoLonger } from './exit.js';

/** The signals that can be handled, with the numbers that they have on every system. */
const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };
/** A second signal asks for haste, or is just the first one again, passed on by npm or an init process. */
const AFTER_SECOND_SIGNAL_MS = 500;
/** A loop that removes listeners until none is left must come to an end. */
const MAX_RETURNS_IN_A_TURN = 8;

/** A signal that ends a process. */
export type Signal = keyof typeof NUMBERS;

/** One listener for each signal, however many loggers and copies of spanlog ask for it. */
const watched = sharedState('signals', () => new Set<Signal>());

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
  private returnsInThisTurn = 0;
  private hasOneJustLeft = false;
  private guardsKill = false;

  constructor(private readonly signal: Signal) {
    const events: NodeJS.EventEmitter = process;
    events.on('newListener', this.added);
    // Before Node's own hook, which stops watching a signal that has no listener.
    events.prependListener('removeListener', this.removed);
    this.goFirst();
  }

  private isApplications(listener: unknown): boolean {
    return listener !== this.listener && listener !== earlierListener(this.signal);
  }

  private readonly listener = (name?: string, number?: number): void => {
    // `process.emit('SIGTERM')` is no signal, and ends no process. A real one comes with its number, but not on Deno.
    if ((process.versions.deno ? name : number) === undefined) return;
    if (this.phase === 'delivering') {
      startTimer(() => {
        waitNoLonger();
        this.end();
      }, AFTER_SECOND_SIGNAL_MS);
    } else if (process.listeners(this.signal).some((each) => this.isApplications(each))) {
      this.leaveToApplication();
      hurryAll();
    } else if (this.hasOneJustLeft && process.versions.deno) {
      // Deno also calls a listener that came back during the event. The one that left has handled this signal.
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

  /** A `once` listener ahead of ours would have left unseen, and others count who listens only after ours has run. */
  private goFirst(): void {
    if (this.phase !== 'waiting' || process.listeners(this.signal)[0] === this.listener) return;
    process.off(this.signal, this.listener).prependListener(this.signal, this.listener);
    if (!process.versions.deno) return;
    // Deno calls listeners in the order in which they came, so the others come again.
    for (const other of process.rawListeners(this.signal).slice(1) as (() => void)[])
      process.off(this.signal, other).on(this.signal, other);
  }

  /** The ending is the application's. Some listeners end the process only if they are the last, so ours leaves. */
  private leaveToApplication(): void {
    process.off(this.signal, this.listener);
    if (!process.versions.bun) return;
    // Bun does not tell when a listener leaves, so ours returns at once, and before the signal is raised again.
    void Promise.resolve().then(() => this.goFirst());
    if (this.guardsKill) return;
    this.guardsKill = true;
    const { kill } = process;
    process.kill = (...args) => {
      this.returnIfAlone();
      return kill.apply(process, args);
    };
  }

  private readonly added = (event: unknown): void => {
    if (event !== this.signal) return;
    void Promise.resolve().then(() => process.listeners(this.signal).includes(this.listener) && this.goFirst());
  };

  private readonly removed = (event: unknown): void => {
    if (event !== this.signal) return;
    this.hasOneJustLeft = true;
    if (this.returnsInThisTurn < MAX_RETURNS_IN_A_TURN && this.returnIfAlone()) this.returnsInThisTurn++;
    void Promise.resolve().then(() => {
      this.returnsInThisTurn = 0;
      this.hasOneJustLeft = false;
      this.returnIfAlone();
    });
  };

  private returnIfAlone(): boolean {
    // `removeAllListeners()` takes Node's hooks too, and would leave the signal caught with nobody to hear it.
    const isWiped = !(process as NodeJS.EventEmitter).listeners('newListener').includes(this.added);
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
  listenOneTurnLonger();
  watched.add(signal);
  new SignalWatch(signal);
}
