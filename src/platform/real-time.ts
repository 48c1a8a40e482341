import * as timers from 'node:timers';
import { unfaked } from './fake-clock.js';

/** The runtime's own timers. The module keeps them where only the globals have been replaced. */
export const realTimers: Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> = {
  setTimeout: /* @__PURE__ */ unfaked(timers, 'setTimeout'),
  clearTimeout: /* @__PURE__ */ unfaked(timers, 'clearTimeout'),
};

/** Monotonic. Fake timers replace `performance.now` and `process.hrtime`, but not this. */
export function uptimeMs(): number {
  return process.uptime() * 1000;
}
