// The server's CPU time for a request with two records. The contenders take short turns, so noise meets them alike.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openClients } from './load.js';
import { median } from './median.js';

const OURS = ['spanlog, ESM', 'spanlog, CommonJS'];
const THEIRS = ['pino-http, same job', 'pino-http default', 'pino-http, same job, 16 KiB writes'];
const NAMES = [...OURS, ...THEIRS, 'no logger'];
const CONNECTIONS = Number(process.env.CONNECTIONS ?? 16);
const WARM_UP = 25_000;
const TURNS = 12;
const PER_TURN = 1000;

async function startServer(name, framework, file) {
  writeFileSync(file, '');
  const child = fork(join(import.meta.dirname, 'server.js'), [name, framework, file]);
  const [port] = await once(child, 'message');
  const clients = await openClients(port, CONNECTIONS);
  return {
    send: clients.send,
    async cpuMicroseconds() {
      child.send('');
      return (await once(child, 'message'))[0];
    },
    async stop() {
      await clients.close();
      child.disconnect();
      await once(child, 'exit');
    },
  };
}

/** Microseconds for each request, in the order of `NAMES`. */
async function round(framework, directory, checkLines) {
  const files = NAMES.map((_, index) => join(directory, `requests-${index}.log`));
  const servers = await Promise.all(NAMES.map((name, index) => startServer(name, framework, files[index])));
  const readClocks = () => Promise.all(servers.map((server) => server.cpuMicroseconds()));
  await Promise.all(servers.map((server) => server.send(WARM_UP)));
  const before = await readClocks();
  for (let turn = 0; turn < TURNS; turn++) for (const server of servers) await server.send(PER_TURN);
  const after = await readClocks();
  await Promise.all(servers.map((server) => server.stop()));
  for (const [index, name] of NAMES.entries())
    if (name !== 'no logger') await checkLines(2 * (WARM_UP + TURNS * PER_TURN), name, files[index]);
  return after.map((used, index) => (used - before[index]) / (TURNS * PER_TURN));
}

/** Prints the medians. In brackets: spanlog's time over that contender's, as ESM and as CommonJS. */
export async function compareRequests(rounds, directory, checkLines) {
  console.log(`\n| µs of CPU per request | ${NAMES.join(' | ')} |\n|${'---|'.repeat(NAMES.length + 1)}`);
  for (const framework of ['node:http', 'Express', 'Fastify']) {
    const samples = [];
    for (let done = 0; done < rounds; done++) samples.push(await round(framework, directory, checkLines));
    const cells = NAMES.map((name, index) => {
      const ratios = OURS.map((_, ours) => median(samples.map((each) => each[ours] / each[index])).toFixed(2));
      const time = median(samples.map((each) => each[index])).toFixed(1);
      return THEIRS.includes(name) ? `${time} (${ratios.join(', ')})` : time;
    });
    console.log(`| ${framework} | ${cells.join(' | ')} |`);
  }
}
