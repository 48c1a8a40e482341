import { now, startTimer, type Timer } from '../platform/timer.js';

/** Time and chance, as the queue, the spool and the sender know them. A simulation passes its own. */
export interface Clock {
  /** Milliseconds that never go back. */
  now(): number;
  startTimer(task: () => void, delayMs: number, keepAlive?: boolean): Timer;
  /** From 0 to below 1. */
  random(): number;
}

export const SYSTEM_CLOCK: Clock = { now, startTimer, random: () => Math.random() };

/** The earliest of these times; undefined if there is none. */
export function earliest(...times: (number | undefined)[]): number | undefined {
  let first: number | undefined;
  for (const time of times) if (time !== undefined && (first === undefined || time < first)) first = time;
  return first;
}
