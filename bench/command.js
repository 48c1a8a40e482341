// Races the built command against pino-pretty on the same pino lines, from a file to nowhere, and times its reports.
// After `npm run build`: node bench/command.js [lines] [rounds]
import { spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pino from 'pino';
import { median } from './median.js';

const [lines = 200_000, rounds = 5] = process.argv.slice(2).map(Number);
const spanlog = fileURLToPath(new URL('../dist/command/cli.js', import.meta.url));
const pinoPretty = createRequire(import.meta.url).resolve('pino-pretty/bin.js');
const CONTENDERS = {
  spanlog: [spanlog, '--color'],
  'spanlog top': [spanlog, 'top'],
  'spanlog top --by table': [spanlog, 'top', '--by', 'table'],
  'spanlog errors': [spanlog, 'errors'],
  'spanlog trace': [spanlog, 'trace', '9e3779b19e3779b1'],
  'pino-pretty': [pinoPretty, '--colorize'],
  'pino-pretty --singleLine': [pinoPretty, '--colorize', '--singleLine'],
};

/** Requests and queries, and an error on every hundredth line. */
function writeSample(path) {
  const log = pino(pino.destination({ dest: path, sync: true }));
  for (let n = 0; n < lines; n++) {
    const trace_id = (Math.imul(n >> 2, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0').repeat(4);
    if (n % 100 === 99) log.error({ trace_id, err: new Error(`order ${n} not found`) }, 'request failed');
    else if (n % 2) log.info({ trace_id, req: { method: 'GET', url: `/orders/${n}` }, status: 200 }, 'request done');
    else log.info({ trace_id, table: 'orders', rows: n % 17, duration_ms: (n % 900) / 10 }, 'query ran');
  }
}

function secondsFor(args, path) {
  const input = openSync(path);
  const start = performance.now();
  const { status } = spawnSync(process.execPath, args, { stdio: [input, 'ignore', 'inherit'] });
  const seconds = (performance.now() - start) / 1000;
  closeSync(input);
  if (status !== 0) throw new Error(`${args[0]} ended with ${status}`);
  return seconds;
}

const directory = mkdtempSync(join(tmpdir(), 'spanlog-bench-'));
try {
  const path = join(directory, 'sample.log');
  writeSample(path);
  const results = Object.entries(CONTENDERS).map(([name, args]) => ({ name, args, times: [] }));
  // They take turns, so that a busy moment does not fall on one alone.
  for (let round = 0; round < rounds; round++)
    for (const { args, times } of results) times.push(secondsFor(args, path));
  const megabytes = (statSync(path).size / 1e6).toFixed(0);
  console.log(
    `${lines} lines (${megabytes} MB), Node ${process.versions.node}, median of ${rounds}, start-up included`,
  );
  for (const { name, times } of results) {
    const seconds = median(times);
    console.log(
      `${name.padEnd(26)}${seconds.toFixed(2).padStart(7)} s${(lines / seconds).toFixed(0).padStart(10)} lines/s`,
    );
  }
} finally {
  rmSync(directory, { recursive: true });
}
