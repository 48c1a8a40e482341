import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { block, cue, end, isSignalled, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { workerData: variant });
  worker.on('error', (error) => mark(`worker threw ${error.message}`));
  if (variant === 'terminated' || variant === 'still runs') {
    await once(worker, 'message');
    if (variant === 'terminated') await worker.terminate();
  } else {
    mark(`worker ended with ${await new Promise((resolve) => worker.on('exit', resolve))}`);
  }
  log('main');
  if (isSignalled) cue().then(() => mark('committed'));
  end();
} else {
  log('worker');
  if (workerData === 'exits') process.exit(7);
  if (workerData === 'throws') throw new Error('crash');
  if (workerData === 'terminated' || workerData === 'still runs') {
    parentPort.postMessage('busy');
    for (;;) block(5);
  }
}
