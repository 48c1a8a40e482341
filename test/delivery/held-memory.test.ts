import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';

const MEASURE = 'const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);';

test('nothing that keeps records keeps the large strings that theirs were sliced from', async () => {
  const { url } = await startReceiver();
  const { stdout } = await runScript(
    `import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
     import { createLogger, memoryExporter, otlpExporter } from 'spanlog';
     import { slackExporter } from 'spanlog/destinations';
     ${MEASURE}
     const keepers = {
       backlog: { backlog: true, level: 'fatal', exporters: [] },
       queue: { exporters: [otlpExporter({ url: '${url}' })] },
       foreign: { exporters: [{ export() {}, async shutdown() {} }] },
       memory: { exporters: [memoryExporter()] },
       alerts: { exporters: [slackExporter({ url: '${url}', level: 'warn' })] },
       burst: { sample: { burst: { first: 1 } }, exporters: [] },
     };
     const megabytes = {};
     for (const [name, options] of Object.entries(keepers)) {
       options.log = createLogger({ ...options, onError() {}, shutdownTimeoutMs: 0 });
       const before = used();
       for (let n = 0; n < 100; n++) {
         const word = String(n).replace(/\\d/g, (digit) => 'abcdefghij'[digit]);
         const body = Buffer.from(word.padEnd(2e5, ' x') + String(n).padStart(32, 'a')).toString();
         const [text, traceId, spanId] = [body.slice(0, 80), body.slice(-32), body.slice(-16)];
         const context = trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: 1 });
         for (const _ of [1, 2]) options.log.emit({ severityNumber: 13, body: text, eventName: text, attributes: { text }, context });
       }
       megabytes[name] = (used() - before) / 1e6;
     }
     console.log(JSON.stringify(megabytes));`,
    { nodeArgs: ['--expose-gc'] },
  );
  // The bodies are 20 MB for each.
  const megabytes = Object.entries<number>(JSON.parse(stdout));
  expect([megabytes.length, megabytes.filter(([, size]) => size > 5)]).toEqual([6, []]);
});

test('a backlog that holds one record among many does not keep the buffers that it shared with them', async () => {
  const { stdout } = await runScript(
    `import { createLogger, withContext } from 'spanlog';
     ${MEASURE}
     const log = createLogger({ backlog: { maxBytes: '4mb' }, exporters: [{ export: (_, done) => done({ code: 0 }), async shutdown() {} }], sample: { rate: 0 } });
     const filler = 'x'.repeat(2000);
     const before = used();
     for (let n = 0; n < 1000; n++) {
       withContext({}, () => log.debug('held', { n }));
       for (let line = 0; line < 10; line++) log.info('passing', { filler });
     }
     console.log(JSON.stringify({ megabytes: (used() - before) / 1e6, held: log.stats().backlog }));`,
    { nodeArgs: ['--expose-gc'] },
  );
  expect(JSON.parse(stdout).held).toBe(1000);
  expect(JSON.parse(stdout).megabytes).toBeLessThan(4);
});
