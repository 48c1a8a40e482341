import { cue, end, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
const countListeners = () => mark(`${process.listenerCount('SIGTERM')} listeners`);

if (variant === 'counts listeners') countListeners();
log('first');
log('second');
if (variant === 'counts listeners') countListeners();
if (variant === 'beforeExit') process.on('beforeExit', () => mark('beforeExit'));
if (variant === 'exitCode') process.exitCode = 4;
if (variant === 'exit listener') {
  process.on('exit', (code) => {
    mark(`exit listener saw ${code}`);
    log('exiting');
  });
}
cue({ ref: false }).then(() => mark("unref'd timer"));
end();
