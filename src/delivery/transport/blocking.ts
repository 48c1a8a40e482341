import type { MessagePort, Worker } from 'node:worker_threads';
import { builtIn } from '../../platform/built-in.js';
import { now } from '../../platform/timer.js';

interface Helper {
  readonly worker: Worker;
  readonly port: MessagePort;
  readonly replies: Int32Array;
}

const helpers = new Map<string, Helper>();

function startHelper(source: string): Helper {
  const { MessageChannel, Worker } = builtIn('worker_threads');
  const { port1: port, port2: theirs } = new MessageChannel();
  const replies = new Int32Array(new SharedArrayBuffer(4));
  const program = `
    const { port, replies } = require('node:worker_threads').workerData;
    const task = ${source};
    port.on('message', async ({ index, input }) => {
      const reply = await (async () => task(input))().then(
        (output) => ({ index, output }),
        (error) => ({ index, failure: { message: String(error.message || error.code), code: error.code } }),
      );
      port.postMessage(reply);
      Atomics.add(replies, 0, 1);
      Atomics.notify(replies, 0);
    });`;
  // The application's preloads and flags are not for this worker.
  const env = { ...process.env, NODE_OPTIONS: '' };
  const worker = new Worker(program, {
    eval: true,
    execArgv: [],
    env,
    workerData: { port: theirs, replies },
    transferList: [theirs],
  });
  worker.on('error', () => {});
  worker.unref();
  return { worker, port, replies };
}

/** The result of one blocking call. */
export type Blocked<Output> = { output: Output } | { failure: { message: string; code?: string } };

/**
 * Calls an async function for all `inputs` at once and blocks until they are done or time is up.
 * For the `exit` event, where this thread's event loop no longer runs. `source` is the function as
 * CommonJS text, because bundlers lose worker files and rewrite real functions.
 */
export function callBlocking<Output>(source: string, inputs: readonly unknown[], timeoutMs: number): Blocked<Output>[] {
  const deadline = now() + timeoutMs;
  const helper = helpers.get(source) ?? startHelper(source);
  helpers.set(source, helper);
  const results = inputs.map((): Blocked<Output> => ({ failure: { message: 'no answer before the deadline' } }));
  Atomics.store(helper.replies, 0, 0);
  for (const [index, input] of inputs.entries()) helper.port.postMessage({ index, input });
  for (let received = 0; received < inputs.length; received++) {
    if (Atomics.wait(helper.replies, 0, received, Math.max(deadline - now(), 0)) === 'timed-out') {
      // Its late replies must not be taken for those of the next call.
      helpers.delete(source);
      void helper.worker.terminate();
      break;
    }
    const reply = builtIn('worker_threads').receiveMessageOnPort(helper.port)?.message as
      | (Blocked<Output> & { index: number })
      | undefined;
    if (reply) results[reply.index] = reply;
  }
  return results;
}
