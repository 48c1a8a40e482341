// How time and memory grow with the input. Run with --expose-gc.
import { devNull } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createLogger, createRedactor, fileExporter } from 'spanlog';
import { median } from './median.js';
import { fields, message } from './traffic.js';

const limits = { attributeCount: 10_000, depth: 1000, stringLength: 1e6, recordBytes: 1e7 };
const log = createLogger({ exporters: [fileExporter({ path: devNull })], limits });

/** The best of several timings, in microseconds per call. */
function time(task) {
  let best = Infinity;
  for (let round = 0; round < 7; round++) {
    const start = performance.now();
    let calls = 0;
    for (; performance.now() - start < 20; calls++) task();
    best = Math.min(best, ((performance.now() - start) * 1000) / calls);
  }
  return best;
}

const nested = (depth) => (depth === 0 ? 1 : { inner: nested(depth - 1) });
const withText = (size) => ({ text: 'order shipped '.repeat(size).slice(0, size) });
const SHAPES = [
  ['attributes', 12, (size) => Object.fromEntries(Array.from({ length: size }, (_, n) => [`key${n}`, n]))],
  ['depth', 3, nested],
  // Below, across and above 16 KiB, where strings leave the quickest way of copying.
  ...[1000, 10_000, 100_000].map((size) => ['string length', size, withText]),
];
for (const [name, size, make] of SHAPES) {
  // The first timing warms the code up.
  const [, large, small] = [make(size), make(size * 10), make(size)].map((value) => time(() => log.info('m', value)));
  console.log(`Ten times the ${name} (from ${size}): ${(large / small).toFixed(1)} times the time`);
}

// biome-ignore format: a table
const NEAR_MISSES = [
  'password', 'password=', 'password:"\\', 'token=1,', 'token:a,', 'token:{', 'cookie:a=', 'a=', 'a:', '=', 'eyJ', 'eyJaaaaaaaaa.', 'eyJ-',
  'Bearer ', 'Basic aaaa', 'sk-', 'ghp_', 'xoxb-', '://', '@://a:', '@://a:a/', '4111 ', '4', '4-', '-----BEGIN ', '-----BEGIN PRIVATE KEY-----',
  '--a-', '</<token>', '</<token ', "PASSWORD '", 'token%3D', 'a@', 'a.a@a.', '1.', '1:', '+1 ', 'DE89 ', '\\',
  'token=a&', 'token=a;b ', '\x1b[1', '\x1b[1m', 'curl -u ', 'a:@tcp', '@tcp(a:', 'key:', '%5B=',
  'token:a:', 'key=', 'key\uff1a', 'name:token,value:', 'auth:{', 'token is ', '["a",', 'mysql -p', "insert into a values ('", '(a)=(', 'sk_a_',
  'echo -| ', '--with-token <<<', '&a=%41', 'token a1 was ', 'sk_live_', ' -u -p', 'api:{key:',
];
const { redactText } = createRedactor({ presets: ['pci', 'gdpr', 'hipaa'] });
for (const size of [2 ** 10, 2 ** 15, 2 ** 20]) {
  const costs = NEAR_MISSES.map((unit) => {
    const text = unit.repeat(size).slice(0, size);
    return [(time(() => redactText(text)) * 1000) / size, unit];
  }).sort(([a], [b]) => b - a);
  const [worst, unit] = costs[0];
  const typical = median(costs.map(([cost]) => cost));
  console.log(
    `Near misses, ${size / 1024} KiB: ${typical.toFixed(0)} ns per character, at worst ${worst.toFixed(0)} (${unit})`,
  );
}

async function heapAfter(count, call) {
  for (let n = 0; n < count; n++) {
    call(n);
    if (n % 10_000 === 0) await nextTurn();
  }
  globalThis.gc();
  return `${(process.memoryUsage().heapUsed / 1e6).toFixed(1)} MB`;
}

const ordinary = (n) => log.info(message(n), fields(n));
console.log(
  `Heap after 1 and 10 million records: ${await heapAfter(1e6, ordinary)}, ${await heapAfter(9e6, ordinary)}`,
);
console.log(`Heap after 2 million distinct keys: ${await heapAfter(2e6, (n) => log.info('m', { [`key${n}`]: n }))}`);

const attributes = fields(0);
const disabled = () => {
  const before = process.memoryUsage().heapUsed;
  for (let n = 0; n < 2000; n++) log.debug('m', attributes);
  return (process.memoryUsage().heapUsed - before) / 2000;
};
// Rounds are short, so that few hold a collection. The median skips those and the warm-up.
const allocated = median(Array.from({ length: 5001 }, disabled));
console.log(`Bytes allocated per disabled call: ${allocated.toFixed(0)}`);
