import { blockUntilCue, cue, end, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
console.log('computing');
if (variant !== 'has not logged') log('begun');
end();
blockUntilCue();
mark('computed');
if (variant !== 'then ends') cue().then(() => mark('committed'));
