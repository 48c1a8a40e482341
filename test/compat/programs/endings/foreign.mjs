import { cue, end, isSignalled, mark, receiver, startLogging, tell, variant } from './host.mjs';

const work = isSignalled ? cue() : undefined;

/** Not spanlog's, and in need of the event loop. It answers when the job is done, or like the receiver never. */
const log = await startLogging({
  name: 'foreign',
  async export(records, done) {
    if (receiver === 'silent') return;
    await work;
    setTimeout(() => {
      for (const { body } of records) tell('exported', body);
      done({ code: 0 });
    }, 5);
  },
  async shutdown() {},
});

console.log('working');
log('begun');
work?.then(() => {
  mark('committed');
  log('committed');
  if (variant === 'then exits') process.exit(0);
  if (variant === 'then throws') throw new Error('crash');
});
end();
