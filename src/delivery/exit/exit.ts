import { afterThisTurn } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { now, startTimer } from '../../platform/timer.js';
import { watchProcess } from './process-events.js';

/** Something that holds records, or news of lost ones, which must not end with the process. */
export interface Pending {
  /** How long it may delay the end. */
  readonly timeoutMs?: number;
  /** Delivers while the event loop still runs. Never rejects. */
  drain?(deadline: number, urgency: Urgency): Promise<void>;
  /** Delivers without the event loop, and counts what is left as lost. */
  drainSync(deadline: number): void;
  /** Writes what it can without waiting, and keeps the rest. */
  writeNow?(): void;
}

/**
 * How long a drain goes on while the receiver fails. A `flush` keeps trying until its deadline. A `quick` one ends at
 * the first failure and leaves the records queued. A `final` one, for the end of the process, ends when nobody listens.
 */
export type Urgency = 'flush' | 'quick' | 'final';

/**
 * In the order of draining: what still makes records; the network; local output, which has by then written all that
 * it need not wait for, so that a stopped reader takes no time from the network; reports, which the others add to.
 */
const STAGES = ['records', 'network', 'local', 'report'] as const;

export type Stage = (typeof STAGES)[number];

/** One step of the ending gets this much of the time that is left, so that there is some for the next. */
const STEP_SHARE = 0.9;
/** Draining makes the idle event fire again, and a listener that logs would never let it rest. */
const MAX_IDLE_DRAINS = 3;

/** While `closing`, the application's exit listeners run, and one more drain follows them. None follows `closed`. */
type Phase = 'running' | 'closing' | 'closed';

const state = sharedState('exit.2', () => ({
  pending: new Map<Pending, Stage>(),
  phase: 'running' as Phase,
  isWatching: false,
  isDraining: false,
  idleCount: 0,
  /** Drains under way for a page that was hidden. */
  leaving: 0,
  /** The ending has one budget, `timeoutMs`, for all of its steps. This much of it is gone. */
  spentMs: 0,
  /** What used up its time once is not waited for again. */
  stalled: new WeakSet<Pending>(),
}));

function allowanceMs(work: Pending): number {
  return state.stalled.has(work) ? 0 : Math.max((work.timeoutMs ?? 0) - state.spentMs, 0) * STEP_SHARE;
}

function noteStall(work: Pending, start: number, allowedMs: number): void {
  if (now() - start > allowedMs * STEP_SHARE) state.stalled.add(work);
}

function pendingIn(stage: Stage): Pending[] {
  return [...state.pending].filter(([, its]) => its === stage).map(([each]) => each);
}

/** Throwing at the end would change the exit code. */
function quietly(step: () => void): void {
  try {
    step();
  } catch {}
}

/** Without the event loop they must take turns, so each leaves as much time to those that follow. */
function drainStage(stage: Stage): void {
  const due = pendingIn(stage);
  for (const [index, each] of due.entries()) {
    const start = now();
    const allowedMs = allowanceMs(each) / due.slice(index).filter((it) => it === each || allowanceMs(it) > 0).length;
    quietly(() => each.drainSync(start + allowedMs));
    noteStall(each, start, allowedMs);
    state.spentMs += now() - start;
  }
}

/** Drains everything that can work with the event loop, side by side. */
export async function drainAll(urgency: Urgency): Promise<void> {
  const start = now();
  for (const each of pendingIn('records')) quietly(() => each.drainSync(start));
  const isFinal = urgency === 'final';
  const drain = async (each: Pending): Promise<void> => {
    const allowedMs = isFinal ? allowanceMs(each) : (each.timeoutMs ?? 0);
    await each.drain?.(start + allowedMs, urgency);
    if (isFinal) noteStall(each, start, allowedMs);
  };
  await Promise.all([...state.pending.keys()].map(drain));
  if (isFinal) state.spentMs += now() - start;
}

/** Drains everything without the event loop. What is logged meanwhile, say by `onError`, gets one more round. */
function drainBlocking(): void {
  if (state.isDraining) return;
  state.isDraining = true;
  for (const stage of [...STAGES, ...STAGES]) {
    if (stage === 'network') for (const each of pendingIn('local')) quietly(() => each.writeNow?.());
    drainStage(stage);
  }
  state.isDraining = false;
}

/** For a record that arrives while `isExiting()`: drains everything now, unless a later drain is certain. */
export function drainAllSync(): void {
  if (state.phase === 'closed') drainBlocking();
}

/** The last drain of the process. Whatever is logged after it is delivered at once. */
export function drainForTheLastTime(): void {
  state.phase = 'closed';
  drainBlocking();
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
    idle(): void {
      if (++state.idleCount <= MAX_IDLE_DRAINS) void drainAll('final');
    },
    hidden(): void {
      state.leaving++;
      void drainAll('flush').then(() => state.leaving--);
    },
    closing(): void {
      state.phase = 'closing';
      drainBlocking();
    },
    closed: drainForTheLastTime,
  });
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
export function addPending(work: Pending, stage: Stage): void {
  state.pending.set(work, stage);
}

export function removePending(work: Pending): void {
  state.pending.delete(work);
}
