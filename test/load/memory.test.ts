import { expect, test } from 'vitest';
import { lostIn } from '../delivery/support.js';
import { runScript } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';

test('5 million records at a dead collector take bounded memory, and each is counted', async () => {
  const receiver = await startReceiver();
  await receiver.stop();
  const { stdout, stderr } = await runScript(
    `import { configure } from 'spanlog';
     const log = configure();
     for (let n = 0; n < 5e6; n++) {
       log[n % 1000 ? 'info' : 'error']('order placed', { n });
       if (n % 100_000 === 0) await new Promise(setImmediate);
     }
     console.log(process.resourceUsage().maxRSS * 1024);`,
    { env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  expect(Number(stdout)).toBeLessThan(150e6);
  expect(lostIn(stderr)).toBe(5e6);
}, 60_000);

test('caches stay within a 48 MB heap under 300,000 distinct keys and logger names', async () => {
  const ran = await runScript(
    `import { consoleExporter, createLogger } from 'spanlog';
     const log = createLogger({ exporters: [consoleExporter({ stream: { write() {} } })] });
     const padding = 'x'.repeat(150);
     for (let n = 0; n < 50_000; n++) {
       const key = (kind) => kind + n + padding;
       log.child({}, { name: key('name') }).info(key('text') + '=1', { [key('a')]: { [key('b')]: 1, [key('c')]: 1 }, [key('d')]: 1 });
     }`,
    { nodeArgs: ['--max-old-space-size=48'] },
  );
  expect(ran).toMatchObject({ code: 0, stderr: '' });
});

test('remembered messages and frames do not keep alive the text that they were cut from', async () => {
  const ran = await runScript(
    `import { consoleExporter, createLogger } from 'spanlog';
     const log = createLogger({ exporters: [consoleExporter({ format: 'json', stream: { write() {} } })] });
     for (let n = 0; n < 150; n++) {
       const line = 'Error: failed\\n    at handleTheRequest' + n + ' (/srv/application-module.js:1:' + n + ')';
       const body = Buffer.from(line.padEnd(900_000)).toString();
       log.error(body.slice(20, 50), { err: { message: 'failed', stack: body.slice(0, line.length) } });
     }`,
    { nodeArgs: ['--max-old-space-size=48'] },
  );
  expect(ran).toMatchObject({ code: 0, stderr: '' });
});
