// How many records a second `spanlog dev` decodes, redacts, stores and prints, and its peak memory. Linux only.
// After `npm run build`: node bench/dev.js [records] [rounds]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JsonLogsSerializer, ProtobufLogsSerializer } from '@opentelemetry/otlp-transformer';
import { median } from './median.js';

const [records = 512_000, rounds = 3] = process.argv.slice(2).map(Number);
const spanlog = fileURLToPath(new URL('../dist/command/cli.js', import.meta.url));
/** The SDK's default. */
const BATCH = 512;
const SENDERS = 2;

const resource = { attributes: { 'service.name': 'api', 'host.name': 'laptop', 'process.pid': 4711 } };
const instrumentationScope = { name: 'orders' };

/** Each message and trace id is new, so that no cache of redaction helps. */
function recordAt(n) {
  const hrTime = [1_773_478_800 + Math.floor(n / 20_000), (n % 20_000) * 50_000];
  const id = (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0');
  return {
    resource,
    instrumentationScope,
    hrTime,
    hrTimeObserved: hrTime,
    severityNumber: 9,
    severityText: 'INFO',
    body: `order ${n} placed`,
    attributes: {
      tenant: `tenant-${n % 50}`,
      'url.path': `/orders/${n}`,
      items: n % 17,
      duration_ms: (n % 900) / 7,
      paid: true,
    },
    spanContext: { traceId: id.repeat(4), spanId: id.repeat(2), traceFlags: 1 },
  };
}

async function measure(type, bodies) {
  const cwd = mkdtempSync(join(tmpdir(), 'spanlog-bench-'));
  const out = openSync(join(cwd, 'out.txt'), 'w');
  const child = spawn(process.execPath, [spanlog, 'dev', '--port', '0', '--color'], {
    cwd,
    stdio: ['ignore', out, 'pipe'],
  });
  try {
    const [, port] = /localhost:(\d+)/.exec((await once(child.stderr, 'data'))[0]);
    const due = bodies.values();
    const send = async () => {
      for (const body of due) {
        const response = await fetch(`http://127.0.0.1:${port}/v1/logs`, {
          method: 'POST',
          headers: { 'content-type': type },
          body,
        });
        if (!response.ok) throw new Error(await response.text());
        await response.arrayBuffer();
      }
    };
    const start = performance.now();
    await Promise.all(Array.from({ length: SENDERS }, send));
    const seconds = (performance.now() - start) / 1000;
    const kibibytes = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1];
    const printed = readFileSync(join(cwd, 'out.txt'), 'latin1').match(/ placed/g).length;
    if (printed !== bodies.length * BATCH) throw new Error(`${printed} records were printed`);
    return { rate: printed / seconds, megabytes: (kibibytes * 1024) / 1e6 };
  } finally {
    child.kill();
    await once(child, 'exit');
    closeSync(out);
    rmSync(cwd, { recursive: true });
  }
}

console.log(`| spanlog dev, ${records} records | Records a second | Peak MB |\n|---|---|---|`);
for (const [type, serializer] of [
  ['application/x-protobuf', ProtobufLogsSerializer],
  ['application/json', JsonLogsSerializer],
]) {
  const bodies = Array.from({ length: Math.ceil(records / BATCH) }, (_, batch) =>
    serializer.serializeRequest(Array.from({ length: BATCH }, (_, n) => recordAt(batch * BATCH + n))),
  );
  const results = [];
  for (let round = 0; round < rounds; round++) results.push(await measure(type, bodies));
  const [rate, megabytes] = ['rate', 'megabytes'].map((key) => median(results.map((result) => result[key])).toFixed(0));
  console.log(`| ${type} | ${rate} | ${megabytes} |`);
}
