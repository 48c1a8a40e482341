import { builtIn } from './built-in.js';
import { utf8 } from './byte-writer.js';
import { fs } from './file-system.js';
import { realSetImmediate } from './real-time.js';
import { startTimer } from './timer.js';

const DIAGNOSTIC_TRIES = 50;

/** An environment variable, trimmed. Empty or unreadable (Deno without permission) means unset. */
export function readEnv(name: string): string | undefined {
  try {
    return process.env[name]?.trim() || undefined;
  } catch {
    return undefined;
  }
}

/** All variables. Deno would stop to ask for permission, so without that there are none. */
export function environment(): Readonly<Record<string, string | undefined>> {
  type Deno = { permissions: { querySync(what: { name: string }): { state: string } } };
  const permission = (globalThis as { Deno?: Deno }).Deno?.permissions.querySync({ name: 'env' });
  return permission === undefined || permission.state === 'granted' ? process.env : {};
}

/** The working directory, if the runtime tells. */
export function workingDirectory(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

/** Whether a person may be reading stderr. */
export function hasTerminal(): boolean {
  return builtIn('tty').isatty(2);
}

/** Writes one line about spanlog itself, past `console` and the pipeline so that it cannot loop. */
export function writeDiagnostic(line: string): void {
  let rest = utf8(`spanlog: ${line}\n`);
  for (let tries = 0; rest.length > 0 && tries < DIAGNOSTIC_TRIES; tries++) {
    try {
      rest = rest.subarray(fs.writeSync(2, rest));
    } catch (thrown) {
      // A full pipe gets a moment. A broken stderr leaves nobody to tell.
      if ((thrown as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      sleepSync(2);
    }
  }
}

let neverChanged: Int32Array | undefined;

/** Blocks the thread. */
export function sleepSync(durationMs: number): void {
  neverChanged ??= new Int32Array(new SharedArrayBuffer(4));
  if (durationMs > 0) Atomics.wait(neverChanged, 0, 0, durationMs);
}

/** Runs `task` once the current turn of the event loop is over. */
export function afterThisTurn(task: () => void): void {
  if (realSetImmediate) realSetImmediate(task);
  else startTimer(task, 0);
}

/** True where timers and requests are cancelled once the handler that began them is done. */
export const IS_EDGE: boolean = false;

/** True in a web page, which can vanish at any time and has a small budget for its last requests. */
export const IS_PAGE: boolean = false;

/** Whether a process has this id. One that belongs to another user counts too. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
