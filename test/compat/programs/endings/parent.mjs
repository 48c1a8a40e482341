import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cue, end, isSignalled, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
const start = (role, options) =>
  spawn(process.execPath, ['endings/child.mjs', role], { stdio: ['pipe', 1, 2, 3], ...options });

async function outcomeOf(child) {
  const [code, signal] = await once(child, 'exit');
  mark(`child ended with ${code} and ${signal}`);
}

if (variant === 'timeout') await outcomeOf(start('blocked', { timeout: 1500 }));
if (variant === 'waits') await outcomeOf(start('brief'));
if (variant === 'passes the signal on') {
  const child = start('serving', { stdio: ['pipe', 'pipe', 2, 3] });
  // The child's records go on to the console. Its first line says that it runs.
  child.stdout.pipe(process.stdout);
  await once(child.stdout, 'data');
  outcomeOf(child).then(() => log('child gone'));
  process.on('SIGTERM', () => {
    mark('handler');
    child.kill('SIGTERM');
  });
} else if (isSignalled) {
  cue().then(() => mark('started the next child'));
}
log('parent');
end();
