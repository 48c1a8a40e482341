import type { Urgency } from '../../pipeline/sinks.js';
import { afterThisTurn } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { now, startTimer } from '../../platform/timer.js';
import { type Blocking, runBlocking } from '../blocking.js';
import { watchProcess } from './process-events.js';

/** Something that holds records, or news of lost ones, which must not end with the process. */
export interface Pending {
  /** How long it may delay the end. */
  readonly timeoutMs?: number;
  /** It may fail to deliver without the event loop, as somebody else's exporter does. */
  readonly needsLoop?: boolean;
  /** It has requests under way, whose answers only the event loop can bring. */
  readonly isSending?: boolean;
  /** Delivers while the event loop still runs. Never rejects. */
  drain?(deadline: number, urgency: Urgency): Promise<void>;
  /** Delivers without the event loop, and counts what is left as lost. */
  drainBlocking?(deadline: number): Blocking;
  /** Hands on what it holds, which takes no waiting. */
  drainSync?(): void;
  /** Starts to deliver, since the application may soon end the process. It keeps nothing alive. */
  hurry?(): void;
}

/** In the order of draining: what still makes records, the outputs, and the reports that those add to. */
const GROUPS = ['records', 'output', 'report'] as const;

export type Group = (typeof GROUPS)[number];

/** One step of the ending gets this much of the time that is left, so that there is some for the next. */
const STEP_SHARE = 0.9;
/** Draining makes the idle event fire again, and a listener that logs would never let it rest. */
const MAX_IDLE_DRAINS = 4;
/** An end that follows a flush within this time belongs to the same shutdown. */
const SAME_SHUTDOWN_MS = 1000;
/** Many handlers end the process within this time, and a request that the end cuts off is made twice. */
const QUICK_ENDING_MS = 500;

/** While `closing`, the application's exit listeners run, and one more drain can follow them. None follows `closed`. */
type Phase = 'running' | 'closing' | 'closed';

const state = sharedState('exit', () => ({
  pending: new Map<Pending, Group>(),
  phase: 'running' as Phase,
  isWatching: false,
  isDraining: false,
  idleCount: 0,
  hearsSignals: false,
  /** Drains under way for a page that was hidden. */
  leaving: 0,
  /** The ending has one budget, `timeoutMs`, for all of its steps. This much of it is gone. */
  spentMs: 0,
  /** What used up its time once is not waited for again, until the time given. */
  stalled: new WeakMap<Pending, number>(),
  /** While `closing`: sees to a drain after the application's exit listeners. */
  askForLastDrain: undefined as (() => void) | undefined,
}));

function allowanceMs(work: Pending): number {
  const isStalled = (state.stalled.get(work) ?? 0) > now();
  return isStalled ? 0 : Math.max((work.timeoutMs ?? 0) - state.spentMs, 0) * STEP_SHARE;
}

function noteStall(work: Pending, start: number, allowedMs: number): void {
  if (now() - start > allowedMs * STEP_SHARE) state.stalled.set(work, Infinity);
}

/** For a flush that delivered nothing. If it took all of its time, an end that comes right after does not wait again. */
export function noteVainFlush(work: Pending, start: number): void {
  if (now() - start > (work.timeoutMs ?? 0) * STEP_SHARE) state.stalled.set(work, now() + SAME_SHUTDOWN_MS);
}

function pendingIn(group: Group): Pending[] {
  return [...state.pending].filter(([, its]) => its === group).map(([each]) => each);
}

/** Throwing at the end would change the exit code. */
function quietly(step: () => void): void {
  try {
    step();
  } catch {}
}

function* drainOne(work: Pending): Blocking {
  const [start, allowedMs] = [now(), allowanceMs(work)];
  try {
    work.drainSync?.();
    yield* work.drainBlocking?.(start + allowedMs) ?? [];
  } catch {
    // Throwing at the end would change the exit code.
  }
  noteStall(work, start, allowedMs);
}

function handOnRecords(): void {
  for (const each of pendingIn('records')) quietly(() => each.drainSync?.());
}

/** Whether anything that is held may be lost unless the event loop runs on. */
export function needsLoop(): boolean {
  handOnRecords();
  return [...state.pending.keys()].some((each) => each.needsLoop);
}

/** Drains everything that can work with the event loop, side by side. */
export async function drainAll(urgency: Urgency): Promise<void> {
  const start = now();
  handOnRecords();
  const isFinal = urgency === 'final';
  const drain = async (each: Pending): Promise<void> => {
    const allowedMs = isFinal ? allowanceMs(each) : (each.timeoutMs ?? 0);
    await each.drain?.(start + allowedMs, urgency);
    if (isFinal) noteStall(each, start, allowedMs);
  };
  await Promise.all([...state.pending.keys()].map(drain));
  if (isFinal) state.spentMs += now() - start;
}

/** Has everything start to deliver, and waits for nothing. */
export function hurryAll(): void {
  handOnRecords();
  for (const each of pendingIn('output')) {
    const hurry = (): void => quietly(() => each.hurry?.());
    if (each.needsLoop) hurry();
    else startTimer(hurry, QUICK_ENDING_MS);
  }
}

/** Drains everything without the event loop. What is logged meanwhile, say by `onError`, gets one more round. */
function drainAllBlocking(): void {
  if (state.isDraining) return;
  state.isDraining = true;
  for (const group of [...GROUPS, ...GROUPS]) {
    const start = now();
    runBlocking(pendingIn(group).map(drainOne));
    state.spentMs += now() - start;
  }
  state.isDraining = false;
}

/** For a record that arrives while `isExiting()`: drains everything, now or after the application's exit listeners. */
export function drainLateRecords(): void {
  if (state.phase === 'closed') drainAllBlocking();
  else if (!state.isDraining) state.askForLastDrain?.();
}

/** The last drain of the process. Whatever is logged after it is delivered at once. */
export function drainForTheLastTime(): void {
  state.phase = 'closed';
  drainAllBlocking();
}

/** Spends what is left of the ending's time, so that its remaining steps only spool and count. */
export function waitNoLonger(): void {
  state.spentMs = Infinity;
}

/** Installs the process listeners, one set however many loggers and copies of spanlog there are. */
export function watchExit(): void {
  if (state.isWatching) return;
  state.isWatching = true;
  watchProcess({
    // Whatever can wait for the exit event does: a loop that runs on would run the application's unref'd timers too.
    idle(): void {
      if (++state.idleCount > MAX_IDLE_DRAINS) return;
      if (state.hearsSignals && state.idleCount === 1) afterThisTurn(() => {});
      if (needsLoop() || pendingIn('output').some((each) => each.isSending)) void drainAll('final');
    },
    hidden(): void {
      state.leaving++;
      void drainAll('flush').then(() => state.leaving--);
    },
    closing(askForLastDrain): void {
      state.phase = 'closing';
      state.askForLastDrain = askForLastDrain;
      drainAllBlocking();
    },
    closed: drainForTheLastTime,
  });
}

/** A signal reaches its listeners through the event loop, but does not keep the loop running. */
export function listenOneTurnLonger(): void {
  state.hearsSignals = true;
  watchExit();
}

/** Runs `task` after this turn of the event loop, without reviving a loop that has run out of work. */
export function runSoon(task: () => void): void {
  if (state.idleCount > 0) startTimer(task, 0);
  else afterThisTurn(task);
}

/** True while a page that may vanish at once is sending its last records. */
export function isLeaving(): boolean {
  return state.leaving > 0;
}

/** True once the event loop will not run again. */
export function isExiting(): boolean {
  return state.phase !== 'running';
}

/** Registers work for the end of the process. Only what holds something is registered, so the rest can be collected. */
export function addPending(work: Pending, group: Group): void {
  state.pending.set(work, group);
  // A report has no later turn to be told in.
  if (state.phase === 'closing') drainLateRecords();
}

export function removePending(work: Pending): void {
  state.pending.delete(work);
}
