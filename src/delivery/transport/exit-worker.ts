// At the end of the process this thread's event loop no longer runs, so a worker thread makes the last requests.
import type { MessagePort } from 'node:worker_threads';
import { builtIn } from '../../platform/built-in.js';
import { fs } from '../../platform/file-system.js';
import { now } from '../../platform/timer.js';
import type { Blocking } from '../blocking.js';

const POLL_MS = 0.5;
/** The longest wait for the worker to start, or to stop listening for a signal. */
const HANDSHAKE_MS = 1000;
/** Places in the memory that the threads share. */
const [STARTED, SIGNALLED, DEAF] = [0, 1, 2];

/** Node has no public way for a worker to hear a signal. From version 24 on it has none at all, which is not an error. */
const PROGRAM = `
  const { port, flags, signal, trusted } = require('node:worker_threads').workerData;
  const raise = (flag) => { Atomics.store(flags, flag, 1); Atomics.notify(flags, flag); };
  const tasks = new Map();
  const controllers = new Map();
  let watch;
  try {
    process.noDeprecation = true;
    watch = signal && Object.assign(new (process.binding('signal_wrap').Signal)(), { onsignal: () => raise(${SIGNALLED}) });
    watch?.start(signal);
  } catch {}
  try {
    const tls = trusted && require('node:tls');
    if (trusted && String(tls.getCACertificates()) !== String(trusted)) tls.setDefaultCACertificates(trusted);
  } catch {}
  const taskOf = (source) => {
    if (!tasks.has(source)) tasks.set(source, require('node:vm').runInThisContext('(require) => ' + source)(require));
    return tasks.get(source);
  };
  port.on('message', async ({ id, source, input }) => {
    if (id === undefined) return raise(${DEAF}, watch?.close());
    if (source === undefined) return controllers.get(id)?.abort();
    controllers.set(id, new AbortController());
    const result = await (async () => taskOf(source)(input, controllers.get(id).signal))().then(
      (output) => ({ output }),
      (error) => ({ failure: { message: String(error?.message || error?.code), code: error?.code } }),
    );
    controllers.delete(id);
    port.postMessage({ id, result });
  });
  raise(${STARTED});`;

/** The result of one call in the worker. */
export type Called<Output> = { output: Output } | { failure: { message: string; code?: string } };

let worker: { readonly port: MessagePort; readonly flags: Int32Array } | undefined;
let lastId = 0;
/** The calls that are waited for, with the results that have come. */
const calls = new Map<number, Called<unknown> | undefined>();
/** While a signal ends the process: what it does if it comes again. */
let haste: { readonly signal: number; readonly graceMs: number; deadline?: number } | undefined;

function isWorkingDirectoryGone(): boolean {
  try {
    // Deno would ask for permission to look.
    if (process.versions.deno) process.cwd();
    else fs.realpathSync.native('.');
    return false;
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === 'ENOENT';
  }
}

/** A worker cannot start in a directory that was deleted. It gets another, which is deleted in turn. */
function startWorkerElsewhere(): void {
  const directory = fs.mkdtempSync(`${builtIn('os').tmpdir()}/spanlog-`);
  try {
    process.chdir(directory);
    Atomics.wait(startWorker(), STARTED, 0, HANDSHAKE_MS);
  } finally {
    fs.rmdirSync(directory);
  }
}

/** Each thread has its own, so `--use-system-ca` and `tls.setDefaultCACertificates` do not reach a worker. */
function trustedCertificates(): string[] | undefined {
  // Deno would ask for permission.
  if (process.versions.deno) return undefined;
  return (builtIn('tls') as { getCACertificates?(): string[] }).getCACertificates?.();
}

function startWorker(): Int32Array {
  const { MessageChannel, Worker } = builtIn('worker_threads');
  const { port1: port, port2: theirs } = new MessageChannel();
  const flags = new Int32Array(new SharedArrayBuffer(12));
  const thread = new Worker(PROGRAM, {
    eval: true,
    // The application's preloads and flags are not for this worker.
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
    // By default V8 reserves so much address space that it aborts the process under `ulimit -v`.
    resourceLimits: { codeRangeSizeMb: 16 },
    workerData: { port: theirs, flags, signal: haste?.signal, trusted: trustedCertificates() },
    transferList: [theirs],
  });
  thread.on('error', () => {}).unref();
  worker = { port, flags };
  return flags;
}

/** Whether the process may start the worker. */
export function canCallInWorker(): boolean {
  return (process as { permission?: { has(scope: string): boolean } }).permission?.has('worker') ?? true;
}

/** Under `ulimit -v` a new thread may find no address space, which ends the process. Only Linux tells. */
export function isAddressSpaceLimited(): boolean {
  try {
    return (
      process.platform === 'linux' &&
      !process.versions.deno &&
      /^Max address space +\d/m.test(fs.readFileSync('/proc/self/limits', 'latin1'))
    );
  } catch {
    return false;
  }
}

/** True once a repeated signal has ended the wait for receivers. */
export function isOutOfPatience(): boolean {
  if (haste && worker && Atomics.load(worker.flags, SIGNALLED) === 1) haste.deadline ??= now() + haste.graceMs;
  return now() >= (haste?.deadline ?? Infinity);
}

/** Runs `drain`, in which receivers are waited for `graceMs` at most after the signal with this number comes again. */
export function hurriedBySignal(signal: number, graceMs: number, drain: () => void): void {
  haste = { signal, graceMs };
  drain();
  // The signal ends no process while a thread listens for it.
  worker?.port.postMessage({});
  if (worker) Atomics.wait(worker.flags, DEAF, 0, HANDSHAKE_MS);
}

/**
 * Calls an async function for all `inputs` at once, until they are done or time is up. It gets an input and an
 * `AbortSignal`. `source` is the function as CommonJS text, because bundlers lose worker files and rewrite real functions.
 */
export function* callInWorker<Output>(
  source: string,
  inputs: readonly unknown[],
  timeoutMs: number,
): Blocking<Called<Output>[]> {
  const deadline = now() + timeoutMs;
  if (worker === undefined) (isWorkingDirectoryGone() ? startWorkerElsewhere : startWorker)();
  const { port } = worker as NonNullable<typeof worker>;
  const ids = inputs.map((input) => {
    calls.set(++lastId, undefined);
    port.postMessage({ id: lastId, source, input });
    return lastId;
  });
  while (ids.some((id) => calls.get(id) === undefined) && now() < deadline && !isOutOfPatience()) {
    yield POLL_MS;
    for (let reply = receive(port); reply; reply = receive(port))
      if (calls.has(reply.id)) calls.set(reply.id, reply.result);
  }
  return ids.map((id) => {
    const result = calls.get(id) as Called<Output> | undefined;
    calls.delete(id);
    if (result === undefined) port.postMessage({ id });
    return result ?? { failure: { message: 'no answer before the deadline' } };
  });
}

function receive(port: MessagePort): { id: number; result: Called<unknown> } | undefined {
  return builtIn('worker_threads').receiveMessageOnPort(port)?.message;
}
