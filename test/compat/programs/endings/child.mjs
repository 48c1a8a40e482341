import { block, mark, startLogging, variant } from './host.mjs';

const log = await startLogging();
if (variant === 'blocked') {
  block(5000);
  mark('child outlived its timeout');
} else {
  log('child');
}
if (variant === 'serving') {
  process.stdin.resume();
  console.log('serving');
}
