import { builtIn } from '../../platform/built-in.js';
import { sharedState } from '../../platform/shared-state.js';
import { startTimer } from '../../platform/timer.js';
import { drainAll, drainForTheLastTime, waitNoLonger } from './exit.js';
import { intercept } from './process-events.js';

/** The signals that can be handled, with the numbers that they have on every system. */
const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };
/** A signal reaches its listeners through the event loop, but does not keep the loop running. */
const SIGNAL_TRAVEL_MS = 100;
/** A second signal asks for haste, or is just the first one again, passed on by npm or an init process. */
const AFTER_SECOND_SIGNAL_MS = 500;

type Signal = keyof typeof NUMBERS;

/** One listener for each signal, however many loggers and copies of spanlog ask for it. */
const watched = sharedState('signals', () => new Map<Signal, { users: number; listener: () => void }>());

/** Leaves out those of the widely used package signal-exit, which like ours end the process only when alone. */
function applicationListeners(signal: Signal): number {
  const emitters: ({ count?: number } | undefined)[] = [
    Reflect.get(globalThis, Symbol.for('signal-exit emitter')),
    Reflect.get(process, '__signal_exit_emitter__'),
  ];
  const ours = process.listeners(signal).filter((each) => each === watched.get(signal)?.listener).length;
  return emitters.reduce((left, emitter) => left - (emitter?.count ?? 0), process.listenerCount(signal) - ours);
}

function stopListening(signal: Signal): void {
  const listener = watched.get(signal)?.listener;
  if (listener) process.off(signal, listener);
}

function raiseAgain(signal: Signal): void {
  const isOursToEnd = applicationListeners(signal) <= 0;
  if (isOursToEnd) drainForTheLastTime();
  stopListening(signal);
  process.kill(process.pid, signal);
  // Process 1 of a container is immune to a signal that it does not handle.
  const exitIfImmune = (): void => void (isOursToEnd && process.pid === 1 && process.exit(128 + NUMBERS[signal]));
  if (process.listenerCount(signal) === 0) exitIfImmune();
  else startTimer(exitIfImmune, SIGNAL_TRAVEL_MS, true);
}

/** Nest and others clean up, stop listening and raise the signal again. What they logged meanwhile goes first. */
function deliverBeforeItIsRaised(signal: Signal): void {
  let isEnding = false;
  intercept('kill', (kill) => (...args) => {
    const [pid, raised = 'SIGTERM'] = args;
    const isSame = pid === process.pid && (raised === signal || raised === NUMBERS[signal]);
    if (isEnding || !isSame || applicationListeners(signal) > 0) return kill.apply(process, args);
    isEnding = true;
    void drainAll('final').then(() => raiseAgain(signal));
    return true;
  });
}

function listenerFor(signal: Signal): () => void {
  let endDelivery: (() => void) | undefined;
  // One that was put before ours with `prependOnceListener` has left by the time ours is called.
  let hasOneJustLeft = false;
  process.on('removeListener', (event) => {
    if (event !== signal) return;
    hasOneJustLeft = true;
    void Promise.resolve().then(() => {
      hasOneJustLeft = false;
    });
  });
  return () => {
    if (hasOneJustLeft || applicationListeners(signal) > 0) {
      // The ending is the application's. Some listeners end the process only if they are the last, so ours leaves.
      stopListening(signal);
      deliverBeforeItIsRaised(signal);
      void drainAll('quick');
    } else if (endDelivery === undefined) {
      void new Promise<void>((resolve) => {
        endDelivery = resolve;
        void drainAll('final').then(resolve);
      }).then(() => raiseAgain(signal));
    } else {
      startTimer(() => {
        waitNoLonger();
        endDelivery?.();
      }, AFTER_SECOND_SIGNAL_MS);
    }
  };
}

/** Delivers what is held when `signal` arrives. Returns what takes the listener back. */
export function drainOnSignal(signal: Signal): () => void {
  if (!builtIn('worker_threads').isMainThread) return () => {};
  const entry = watched.get(signal) ?? { users: 0, listener: listenerFor(signal) };
  watched.set(signal, entry);
  // First in line, so that it has left before others count who listens.
  if (entry.users++ === 0) process.prependListener(signal, entry.listener);
  return () => {
    if (--entry.users === 0) process.off(signal, entry.listener);
  };
}
