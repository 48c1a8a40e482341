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
}

/** `final`: the process is ending, so a refusal ends the wait. */
export type Urgency = 'flush' | 'final';

/** What still makes records goes first, then local output, which is quick. Reports go last: the others add to them. */
const STAGES = ['records', 'local', 'network', 'report'] as const;

/** When something is drained at exit. */
export type Stage = (typeof STAGES)[number];

/** The most of the deadline that one output gets, so that a dead one leaves the others time for late records. */
const LARGEST_SHARE = 0.9;
/** Draining makes the idle event fire again, and a listener that logs would never let it rest. */
const MAX_IDLE_DRAINS = 3;

const state = sharedState('exit', () => ({
  pending: new Map<Pending, Stage>(),
  isWatching: false,
  isExiting: false,
  isDraining: false,
  idleCount: 0,
  /** Drains under way for a page that was hidden. */
  leaving: 0,
  /** Time spent on the end so far: one deadline covers all of its steps. */
  spentMs: 0,
  spentBy: new WeakMap<Pending, number>(),
}));

/** The time that `work` may still take at the end, if `sharers` must take turns. */
function allowance(work: Pending, sharers = 1): number {
  const { timeoutMs = 0 } = work;
  return Math.min((timeoutMs - state.spentMs) / sharers, timeoutMs * LARGEST_SHARE - (state.spentBy.get(work) ?? 0));
}

function charge(work: Pending, start: number): void {
  state.spentBy.set(work, (state.spentBy.get(work) ?? 0) + now() - start);
}

function drainStage(stage: Stage): void {
  const due = [...state.pending].filter(([, its]) => its === stage).map(([each]) => each);
  for (const [index, each] of due.entries()) {
    const start = now();
    try {
      each.drainSync(start + allowance(each, due.length - index));
    } catch {
      // Throwing here would change the exit code.
    }
    if (stage === 'records') continue;
    charge(each, start);
    state.spentMs += now() - start;
  }
}

/** Drains everything that can work with the event loop, side by side. */
export async function drainAll(urgency: Urgency): Promise<void> {
  const start = now();
  drainStage('records');
  const isFinal = urgency === 'final';
  const drain = async (each: Pending): Promise<void> => {
    await each.drain?.(start + (isFinal ? allowance(each) : (each.timeoutMs ?? 0)), urgency);
    if (isFinal) charge(each, start);
  };
  await Promise.all([...state.pending.keys()].map(drain));
  if (isFinal) state.spentMs += now() - start;
}

/** Drains everything without the event loop. What is logged meanwhile, say by `onError`, gets one more round. */
export function drainAllSync(): void {
  if (state.isDraining) return;
  state.isDraining = true;
  for (const stage of [...STAGES, ...STAGES]) drainStage(stage);
  state.isDraining = false;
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
    exit(): void {
      state.isExiting = true;
      drainAllSync();
    },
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

/** True once the exit listener has run: whatever is logged from now on must be delivered at once. */
export function isExiting(): boolean {
  return state.isExiting;
}

/** Registers work for the end of the process. Only what holds something is registered, so the rest can be collected. */
export function addPending(work: Pending, stage: Stage): void {
  state.pending.set(work, stage);
}

/** Says that `work` holds nothing any more. */
export function removePending(work: Pending): void {
  state.pending.delete(work);
}
