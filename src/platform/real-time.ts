import * as timers from 'node:timers';
import { builtIn } from './built-in.js';
import { fakeClockOf, unfaked } from './fake-clock.js';

/** What spanlog needs of a runtime's timers. A handle is an object in Node and a number elsewhere. */
export interface Timers {
  setTimeout(task: () => void, delayMs: number): { unref(): void } | number;
  clearTimeout(handle: unknown): void;
}

/** A socket's idle timeout runs on Node's inner timers, and an open port keeps the process alive. */
const SOCKET_TIMERS: Timers = {
  setTimeout(task, delayMs) {
    const socket = new (builtIn('net').Socket)().setTimeout(Math.max(delayMs, 1), task);
    const port = new (builtIn('worker_threads').MessageChannel)().port1.on('message', () => {});
    return { unref: () => port.close(), socket };
  },
  clearTimeout({ unref, socket }: { unref(): void; socket: { destroy(): void } }) {
    unref();
    socket.destroy();
  },
};

/** node:test's fakes give no way back to the real ones if they were there first. They cannot be promisified. */
function real<Name extends 'setTimeout' | 'setImmediate'>(name: Name): (typeof timers)[Name] | undefined {
  const found = unfaked(timers, name);
  return Symbol.for('nodejs.util.promisify.custom') in found ? found : undefined;
}

/** The runtime's own timers. The module keeps them where only the globals have been replaced. */
export const realTimers: Timers = /* @__PURE__ */ (() => {
  const setTimeout = real('setTimeout');
  return setTimeout ? { setTimeout, clearTimeout: unfaked(timers, 'clearTimeout') } : SOCKET_TIMERS;
})();

export const realSetImmediate: ((task: () => void) => void) | undefined = /* @__PURE__ */ real('setImmediate');

/** Monotonic. Fake timers replace `performance.now` and `process.hrtime`, but not this. */
export function uptimeMs(): number {
  return process.uptime() * 1000;
}

type Sources = Pick<typeof globalThis, 'Date' | 'Math'>;

/** The `Date.now` that was last found not to be Next.js's. */
let plainNow: unknown;
let otherRealm: Sources | undefined;

/**
 * Next.js wraps `Date` and `Math.random`, and fails a prerender that reads them, since the value might end up in the
 * page. Ours never does. It keeps no way back to the originals, so they come from a new realm. A test's fakes count.
 */
function unwatched(): Sources {
  // Next.js makes this a global, which no runtime does.
  if ('AsyncLocalStorage' in globalThis && fakeClockOf(Date) === undefined) {
    otherRealm ??= builtIn('vm').runInNewContext('({ Date, Math })') as Sources;
    return otherRealm;
  }
  plainNow = Date.now;
  return globalThis;
}

/** In place of `Date.now`, for the reason given at `unwatched`. */
export function wallTime(): number {
  return Date.now === plainNow ? Date.now() : unwatched().Date.now();
}

/** In place of `Math.random`, for the same reason. */
export function chance(): number {
  return Date.now === plainNow ? Math.random() : unwatched().Math.random();
}
