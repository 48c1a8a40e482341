import { drainAll, drainAllSync } from '../delivery/exit/exit.js';
import type { Logger } from '../logger/types.js';
import { sharedState } from '../platform/shared-state.js';
import { SEVERITY } from '../record/levels.js';
import type { Signal } from './options.js';

/** One listener for each signal, however many loggers ask for it. */
const watched = sharedState('signals', () => new Map<Signal, { users: number; listener: () => void }>());

/** The listeners of the widely used package signal-exit, which like ours end the process only when they are alone. */
function bystanders(): number {
  const emitters = [
    Reflect.get(globalThis, Symbol.for('signal-exit emitter')),
    Reflect.get(process, '__signal_exit_emitter__'),
  ];
  return emitters.reduce((sum: number, emitter?: { count?: number }) => sum + (emitter?.count ?? 0), 0);
}

function listenerFor(signal: Signal): () => void {
  return function listener(): void {
    // With a listener of its own the application decides when to end, and the exit hook delivers the rest.
    if (process.listenerCount(signal) - bystanders() > 1) {
      void drainAll('flush');
      return;
    }
    // Once the other listeners have had this signal, a second one ends the process at once.
    queueMicrotask(() => process.off(signal, listener));
    void drainAll('final').then(() => {
      drainAllSync();
      process.kill(process.pid, signal);
    });
  };
}

/** Delivers what is held when `signal` arrives. Returns what takes the listener back. */
export function drainOnSignal(signal: Signal): () => void {
  const entry = watched.get(signal) ?? { users: 0, listener: listenerFor(signal) };
  watched.set(signal, entry);
  // First in line, so that it still sees listeners that were added with `once`.
  if (entry.users++ === 0) process.prependListener(signal, entry.listener);
  return () => {
    if (--entry.users === 0) process.off(signal, entry.listener);
  };
}

/** Logs uncaught exceptions and rejections. A monitor changes nothing about how the process ends. */
export function logUncaught(logger: Logger): () => void {
  const monitor = (exception: unknown, origin: string): void => {
    const body = origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception';
    logger.emit({ severityNumber: SEVERITY.fatal, severityText: 'FATAL', eventName: 'exception', body, exception });
  };
  process.on('uncaughtExceptionMonitor', monitor);
  return () => void process.off('uncaughtExceptionMonitor', monitor);
}
