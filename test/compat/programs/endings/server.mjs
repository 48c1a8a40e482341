import { once } from 'node:events';
import { createServer } from 'node:http';
import { kill } from 'node:process';
import { cue, directory, end, isSignalled, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
const server = createServer((_, response) => {
  mark('served');
  response.end();
});

async function shutDown() {
  mark('handler');
  log(`stopping ${++signals}`);
  await cue();
  if (!server.listening) return;
  await once(server.close(), 'close');
  mark('closed');
  log('closed');
}
let signals = 0;

/** Cleans up, stops listening and raises the signal again, as Nest does. */
function raiseAgainWith(raise) {
  process.on('SIGTERM', async function handler() {
    await shutDown();
    process.off('SIGTERM', handler);
    raise();
  });
}

const { onExit } = variant === 'signal-exit' ? await import('signal-exit') : {};

const BEFORE_FIRST_RECORD = {
  on: () => process.on('SIGTERM', shutDown),
  once: () => process.once('SIGTERM', shutDown),
  'if none': () => process.listenerCount('SIGTERM') === 0 && process.on('SIGTERM', shutDown),
  close() {
    if (isSignalled) cue().then(() => mark('work in hand done'));
    process.on('SIGTERM', () => {
      mark('handler');
      server.close();
    });
  },
  'exit at once': () =>
    process.on('SIGTERM', () => {
      mark('handler');
      log('stopping');
      process.exit(0);
    }),
  'exit later': () => process.once('SIGTERM', () => shutDown().then(() => process.exit(5))),
  'process.kill': () => raiseAgainWith(() => process.kill(process.pid, 'SIGTERM')),
  'process.kill, no output': () => raiseAgainWith(() => process.kill(process.pid, 'SIGTERM')),
  'imported kill': () => raiseAgainWith(() => kill(process.pid, 'SIGTERM')),
  removeAllListeners: () => raiseAgainWith(() => process.removeAllListeners('SIGTERM').kill(process.pid, 'SIGTERM')),
  'if last': () =>
    process.on('SIGTERM', function handler() {
      if (process.listeners('SIGTERM').length > 1) return;
      process.off('SIGTERM', handler);
      mark('handler');
      log('stopping');
      process.kill(process.pid, 'SIGTERM');
    }),
  'signal-exit': () =>
    onExit((code, signal) => {
      mark('handler');
      mark(`onExit saw ${code} and ${signal}`);
      log('stopping');
    }),
};

const AFTER_FIRST_RECORD = {
  'late once': () => process.once('SIGTERM', shutDown),
  prependOnceListener: () => process.prependOnceListener('SIGTERM', shutDown),
};

BEFORE_FIRST_RECORD[variant]?.();
await once(server.listen(`${directory}/socket`), 'listening');
if (variant !== 'process.kill, no output') console.log('listening');
log('listening');
AFTER_FIRST_RECORD[variant]?.();
end(() => server.close());
