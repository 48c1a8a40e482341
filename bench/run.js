// npm run bench [-- section...]. Each contender runs in a process of its own, in alternating rounds.
import { execFile } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { median } from './median.js';
import { startOtlpReceiver } from './otlp-receiver.js';
import { compareRequests } from './requests.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const directory = mkdtempSync(join(tmpdir(), 'spanlog-bench-'));
const file = join(directory, 'out.log');

const script = (name) => join(import.meta.dirname, name);
const node = async (...args) => (await promisify(execFile)(process.execPath, args)).stdout;

async function checkLines(expected, what, path = file) {
  let lines = 0;
  for await (const chunk of createReadStream(path))
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
  if (lines !== expected) throw new Error(`${what} wrote ${lines} lines, not ${expected}`);
}

/** Prints a table of medians. In brackets: how many times as fast the first contender is. */
async function compare(title, rows, names, measure, { higherIsBetter = false, rounds = ROUNDS } = {}) {
  console.log(`\n| ${title} | ${names.join(' | ')} |\n|${'---|'.repeat(names.length + 1)}`);
  const ratios = [];
  for (const row of rows) {
    const samples = names.map(() => []);
    for (let turn = 0; turn < rounds * names.length; turn++) {
      const index = (turn + Math.floor(turn / names.length)) % names.length;
      writeFileSync(file, '');
      samples[index].push(await measure(names[index], row));
    }
    const medians = samples.map(median);
    const ratio = medians.map((value) => (higherIsBetter ? medians[0] / value : value / medians[0]));
    const cells = medians.map(
      (value, index) => value.toFixed(value < 200 ? 1 : 0) + (index > 0 ? ` (${ratio[index].toFixed(2)})` : ''),
    );
    console.log(`| ${row} | ${cells.join(' | ')} |`);
    ratios.push(ratio);
  }
  return ratios;
}

const CORE_ROWS = ['message', 'fields', 'nested child', 'error'];

/** `CORE_ROWS` come first, then `more`. */
async function compareWrites(modules, start, more, names) {
  const ratios = await compare(
    `ns per call, ${modules}, ${start}`,
    [...CORE_ROWS, ...more],
    names,
    async (name, row) => {
      const { value, lines } = JSON.parse(await node(script('write.js'), name, row, file, modules, start));
      await checkLines(lines, name);
      return value;
    },
  );
  const means = names.map((name, at) => {
    const product = CORE_ROWS.reduce((all, _, row) => all * ratios[row][at], 1);
    return `${name} ${(product ** (1 / CORE_ROWS.length)).toFixed(2)}`;
  });
  console.log(`\nGeometric mean of the first four rows: ${means.slice(1).join('; ')}`);
}

const SECTIONS = {
  async service() {
    const receiver = await startOtlpReceiver();
    const measure = async (name, modules) => {
      const { value, lines } = JSON.parse(await node(script('service.js'), name, modules, receiver.urls.HTTP, file));
      const arrived = receiver.takeCount();
      if (arrived !== lines) throw new Error(`${name} delivered ${arrived} records, not ${lines}`);
      await checkLines(lines, name);
      return value;
    };
    await compare('ns of CPU for a line and OTLP', ['ESM', 'CommonJS'], ['spanlog', 'pino with OTel'], measure);
    receiver.close();
  },

  async write() {
    const pinos = ['spanlog', 'pino best'];
    const ofServices = ['child per request', '64 mixed shapes', 'in a span', 'backlog on', 'sample on', 'one per turn'];
    const byRepetition = ['constant message', 'message, never repeated', 'error, never repeated'];
    await compareWrites('ESM', 'warm', [...ofServices, ...byRepetition, 'disabled'], pinos);
    await compareWrites('CommonJS', 'warm', ['child per request'], pinos);
    await compareWrites('ESM', 'cold', [], pinos);
    await compareWrites('CommonJS', 'cold', [], pinos);
  },

  secrets: () => compareWrites('ESM', 'warm', ['message, never repeated'], ['spanlog', 'spanlog, 200 known values']),

  peers: () => compareWrites('ESM', 'warm', [], ['spanlog', 'pino default', 'pino best, redact', 'winston', 'LogTape']),

  http: () => compareRequests(Math.min(ROUNDS, 3), directory, checkLines),

  async otlp() {
    const receiver = await startOtlpReceiver();
    const measure = async (name, row) => {
      const [transport, modules] = row.split(', ');
      const url = receiver.urls[transport];
      const { value, lines } = JSON.parse(await node(script('otlp.js'), name, transport, modules, url));
      const arrived = receiver.takeCount();
      if (arrived !== lines) throw new Error(`${name} delivered ${arrived} records, not ${lines}`);
      return value;
    };
    const rows = ['HTTP, ESM', 'HTTP, CommonJS', 'gRPC, ESM', 'gRPC, CommonJS'];
    await compare('OTLP records per CPU second', rows, ['spanlog', 'stock SDK'], measure, { higherIsBetter: true });
    receiver.close();
  },

  async start() {
    const SET_UP = {
      spanlog: "loaded.configure().info('m', { a: 1 })",
      pino: "loaded.default().info({ a: 1 }, 'm')",
      'spanlog/api': "loaded.getLogger().info('m', { a: 1 })",
    };
    const measure = async (name, modules) => {
      const load = (id) => (modules === 'ESM' ? `await import('${id}')` : `require('${id}')`);
      // A service with OTel has its API loaded already. The time goes to stderr, since the record takes stdout.
      const program = `${load('@opentelemetry/api')};
        const start = performance.now(); const loaded = ${load(name)}; ${SET_UP[name]};
        const end = performance.now(); console.error(String(end - start))`;
      const type = `--input-type=${modules === 'ESM' ? 'module' : 'commonjs'}`;
      return Number((await promisify(execFile)(process.execPath, [type, '-e', program])).stderr);
    };
    await compare('ms to load, set up and log once', ['ESM', 'CommonJS'], Object.keys(SET_UP), measure, {
      rounds: ROUNDS * 4 + 1,
    });
  },

  growth: async () => console.log(`\n${await node('--expose-gc', script('growth.js'))}`),
  command: async () => console.log(await node(script('command.js'))),
  dev: async () => console.log(await node(script('dev.js'))),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, medians of ${ROUNDS} rounds`);
try {
  for (const name of chosen) {
    if (!Object.hasOwn(SECTIONS, name)) throw new Error(`The sections are ${Object.keys(SECTIONS).join(', ')}`);
    await SECTIONS[name]();
  }
} finally {
  rmSync(directory, { recursive: true });
}
