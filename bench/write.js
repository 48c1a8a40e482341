// One contender in one scenario: node bench/write.js <contender> <scenario> <file> [ESM | CommonJS] [warm | cold].
// Prints ns per call and the lines expected.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CONTENDERS, loaderFor } from './contenders.js';
import { BOUND, errorPool, fields, message, mixedFields, order, requestFields } from './traffic.js';

const COLD_CALLS = 200_000;
const [name, scenario, path, modules = 'ESM', start = 'warm'] = process.argv.slice(2);
/** Options of spanlog's that must not slow the records that they let through. pino has no such options. */
const OPTIONS = { 'backlog on': { backlog: true }, 'sample on': { sample: 0.9999999999 } };
const options = OPTIONS[scenario];
const isTraced = scenario === 'in a span' || options !== undefined;
const { root, child, info, debug, error, close } = await CONTENDERS[name](path, { modules, isTraced, options });
const bound = child(root, BOUND);
// Far more places than a cache could remember, or as many as a large service has.
const errors = errorPool(scenario === 'error, never repeated' ? 7 : 5);
const fixed = fields(0);

const SCENARIOS = {
  message: [400_000, (n) => info(root, message(n))],
  'constant message': [400_000, () => info(root, 'order shipped to the customer')],
  'message, never repeated': [400_000, (n) => info(root, `order ${n} shipped to the customer`)],
  fields: [300_000, (n) => info(root, message(n), fields(n))],
  'nested child': [150_000, (n) => info(bound, message(n), order(n))],
  error: [100_000, (n) => error(root, message(n), errors[n % errors.length])],
  'error, never repeated': [50_000, (n) => error(root, message(n), errors[n % errors.length])],
  'in a span': [300_000, (n) => info(root, message(n), fields(n))],
  'backlog on': [300_000, (n) => info(root, message(n), fields(n))],
  'sample on': [300_000, (n) => info(root, message(n), fields(n))],
  '64 mixed shapes': [300_000, (n) => info(root, message(n), mixedFields(n))],
  disabled: [20_000_000, (n) => debug(root, message(n), fixed)],
  'child per request': [150_000, (n) => info(child(root, requestFields(n)), message(n))],
  'one per turn': [60_000, (n) => info(root, message(n), fields(n))],
};

const [fullCount, call] = SCENARIOS[scenario];
// The slowest contenders get a shorter run, or the benchmark would be mostly theirs.
const count = start === 'cold' ? COLD_CALLS : /winston|LogTape/.test(name) ? fullCount / 5 : fullCount;
const perTurn = scenario === 'one per turn' ? 1 : scenario === 'disabled' ? 100_000 : 1000;

function callMany(from, to) {
  for (let n = from; n < to; n++) call(n);
}

async function run(total) {
  for (let n = 0; n < total; n += perTurn) {
    callMany(n, n + perTurn);
    await nextTurn();
  }
}

async function measure() {
  const warmUp = start === 'cold' ? 0 : count / 10;
  await run(warmUp);
  const began = process.hrtime.bigint();
  await run(count);
  await close();
  const value = Number(process.hrtime.bigint() - began) / count;
  console.log(JSON.stringify({ value, lines: scenario === 'disabled' ? 0 : count + warmUp }));
}

if (isTraced) {
  const provider = new (await loaderFor(modules)('@opentelemetry/sdk-trace-node')).NodeTracerProvider();
  provider.register();
  await provider.getTracer('bench').startActiveSpan('work', measure);
} else await measure();
