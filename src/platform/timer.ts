import { fakeClockOf, unfaked } from './fake-clock.js';
import { realTimers, type Timers, uptimeMs, wallTime } from './real-time.js';
import { sharedState } from './shared-state.js';

/** A running timer; undefined where the runtime refused to start one. */
export type Timer = { stop(): void } | undefined;

const LONGEST_DELAY_MS = 2 ** 31 - 1;

interface Clock {
  offset: number;
  /** The fake clock that was seen last, and what it showed then. */
  fake?: object;
  fakeNow: number;
}

let clock: Clock | undefined;

/**
 * Whole milliseconds for deadlines and waits, never for a time that is stored or shown. It never goes back or stands
 * still, whatever happens to the system's clock. A test that advances its fake clock advances this one too.
 */
export function now(): number {
  // Copies of spanlog hand each other deadlines, and the earliest ones count them from the epoch.
  clock ??= sharedState('clock', () => ({
    offset: (fakeClockOf(Date) ? unfaked(globalThis, 'Date').now() : wallTime()) - uptimeMs(),
    fakeNow: 0,
  }));
  const fake = fakeClockOf(setTimeout) ?? fakeClockOf(Date);
  // node:test marks its Date instead.
  if (fake !== undefined || 'isMock' in Date) {
    const fakeNow = fake?.now ?? wallTime();
    if (clock.fake === (fake ?? Date)) clock.offset += Math.max(fakeNow - clock.fakeNow, 0);
    clock.fake = fake ?? Date;
    clock.fakeNow = fakeNow;
  }
  return Math.floor(uptimeMs() + clock.offset);
}

function startOn(timers: Timers, task: () => void, delayMs: number, keepAlive: boolean): () => void {
  // Browsers refuse these as methods of another object.
  const { setTimeout: start, clearTimeout: clear } = timers;
  const handle = start(task, Math.min(Math.max(delayMs, 0), LONGEST_DELAY_MS));
  if (!keepAlive) {
    if (typeof handle === 'object') handle.unref();
    else (globalThis as { Deno?: { unrefTimer(id: number): void } }).Deno?.unrefTimer(handle);
  }
  return () => clear(handle);
}

/**
 * Starts a timer that leaves the process free to end, unless `keepAlive` is set. Where the host has replaced the
 * timers it runs on both, and the first to fire wins: fake timers can hurry it, but cannot hold it up.
 */
export function startTimer(task: () => void, delayMs: number, keepAlive = false): Timer {
  const stops: (() => void)[] = [];
  const stop = (): void => {
    for (const each of stops.splice(0)) each();
  };
  const fire = (): void => {
    if (stops.length === 0) return;
    stop();
    task();
  };
  try {
    stops.push(startOn(realTimers, fire, delayMs, keepAlive));
    if (setTimeout !== realTimers.setTimeout) stops.push(startOn(globalThis, fire, delayMs, keepAlive));
  } catch {
    // workerd allows no timers outside a request.
  }
  return stops.length > 0 ? { stop } : undefined;
}

/** Waits, keeping the process alive. */
export function pause(durationMs: number): Promise<void> {
  return new Promise((resolve) => startTimer(resolve, durationMs, true));
}

/** Waits for `work` until `deadline`, a time of `now()`, keeping the process alive. True if it settled in time. */
export function settleBy(deadline: number, work: PromiseLike<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = startTimer(() => resolve(false), deadline - now(), true);
    const done = (): void => {
      timer?.stop();
      resolve(true);
    };
    work.then(done, done);
  });
}
