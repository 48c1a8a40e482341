import { unfaked } from './fake-clock.js';
import type * as Node from './real-time.js';

export const realTimers: typeof Node.realTimers = {
  setTimeout: /* @__PURE__ */ unfaked(globalThis, 'setTimeout'),
  clearTimeout: /* @__PURE__ */ unfaked(globalThis, 'clearTimeout'),
};

export const uptimeMs: typeof Node.uptimeMs = () => unfaked(globalThis, 'performance').now();

export const wallTime: typeof Node.wallTime = () => Date.now();

export const chance: typeof Node.chance = () => Math.random();
