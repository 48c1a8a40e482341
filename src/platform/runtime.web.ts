import type * as Node from './runtime.js';
import { startTimer } from './timer.js';

// Taken at load, so that captureConsole() cannot turn a diagnostic into a record.
const warn: (line: string) => void = console.warn.bind(console);

/** Edge runtimes may offer `process.env`; browsers have no environment. */
export const readEnv: typeof Node.readEnv = (name) => {
  try {
    return globalThis.process?.env?.[name]?.trim() || undefined;
  } catch {
    return undefined;
  }
};

/** See `readEnv`. */
export const environment: typeof Node.environment = () => globalThis.process?.env ?? {};

/** There is no working directory here. */
export const workingDirectory: typeof Node.workingDirectory = () => undefined;

export const hasTerminal: typeof Node.hasTerminal = () => false;

/** Writes one line about spanlog itself to the console. */
export const writeDiagnostic: typeof Node.writeDiagnostic = (line) => warn(`spanlog: ${line}`);

/** Nothing may block here, and there is no `exit` event that would need it. */
export const sleepSync: typeof Node.sleepSync = () => {};

/** Runs `task` in a later task. */
export const afterThisTurn: typeof Node.afterThisTurn = (task) => void startTimer(task, 0);

/** True in workerd and in Vercel's edge runtime. */
export const IS_EDGE: typeof Node.IS_EDGE = 'WebSocketPair' in globalThis || 'EdgeRuntime' in globalThis;

/** True in a web page, false in workers and edge runtimes. */
export const IS_PAGE: typeof Node.IS_PAGE = 'document' in globalThis;
