import { cue, end, ending, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
process.on('exit', (code) => mark(`exit listener saw ${code}`));
console.log('working');
if (variant !== 'never logs') log('begun');
if (variant === 'raw terminal') process.stdin.setRawMode(true);

// For any ending but the normal one, the work is done only when the process should be gone.
const work = ending === 'a normal end' ? new Promise(setImmediate) : cue();
work.then(() => {
  mark('committed');
  log('committed');
});
end();
