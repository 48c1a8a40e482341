import * as timers from 'node:timers';
import { builtIn } from './built-in.js';
import { unfaked } from './fake-clock.js';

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

/** node:test's fakes, which are bound methods, give no way back to the real ones if they were there first. */
function real<Name extends 'setTimeout' | 'clearTimeout' | 'setImmediate'>(
  name: Name,
): (typeof timers)[Name] | undefined {
  const found = unfaked(timers, name);
  return found.name.startsWith('bound ') ? undefined : found;
}

/** The runtime's own timers. The module keeps them where only the globals have been replaced. */
export const realTimers: Timers = {
  setTimeout: /* @__PURE__ */ real('setTimeout') ?? SOCKET_TIMERS.setTimeout,
  clearTimeout: /* @__PURE__ */ real('clearTimeout') ?? SOCKET_TIMERS.clearTimeout,
};

export const realSetImmediate: ((task: () => void) => void) | undefined = /* @__PURE__ */ real('setImmediate');

/** Monotonic. Fake timers replace `performance.now` and `process.hrtime`, but not this. */
export function uptimeMs(): number {
  return process.uptime() * 1000;
}
