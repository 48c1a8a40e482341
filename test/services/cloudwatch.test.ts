import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { CloudWatchLogs } from '@aws-sdk/client-cloudwatch-logs';
import { cloudwatchExporter } from 'spanlog/cloudwatch';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { AWS_ENV, loggingTo } from '../exporters/support.js';
import { runScript } from '../support/child.js';
import { freePort } from './free-port.js';

const HOUR = 3_600_000;
const port = await freePort();
const url = `http://127.0.0.1:${port}`;
const moto = spawn('moto_server', ['-H', '127.0.0.1', '-p', `${port}`], {
  stdio: 'ignore',
  env: { ...process.env, ...AWS_ENV, AWS_PROFILE: undefined },
});
const spawned = once(moto, 'spawn');
const credentials = { accessKeyId: 'testing', secretAccessKey: 'testing' };
const aws = new CloudWatchLogs({ endpoint: url, region: 'us-east-1', credentials, defaultsMode: 'standard' });

beforeAll(async () => {
  await spawned;
  await vi.waitFor(() => aws.describeLogGroups({}), { timeout: 90_000, interval: 300 });
}, 100_000);
afterAll(() => void moto.kill());
beforeEach(() => {
  for (const [name, value] of Object.entries(AWS_ENV)) vi.stubEnv(name, value);
});

async function messagesIn(logGroupName, logStreamName) {
  const { events } = await aws.getLogEvents({ logGroupName, logStreamName, startFromHead: true });
  return events.map(({ message }) => JSON.parse(message).msg);
}

test('the group, its retention and the streams are made, and events arrive in order', async () => {
  const exporter = cloudwatchExporter({ url, group: '/app/{service}', stream: '{logger}', retentionDays: 30 });
  const { log, stats } = loggingTo(exporter);
  for (const hours of [1, 50, 26, 400]) log.emit({ body: `${hours}`, timestamp: Date.now() - hours * HOUR });
  log.child({}, { name: 'db' }).info('語 😀');
  await log.flush();
  expect(stats()).toMatchObject({ delivered: 4, dropped: 1 });
  const { logGroups } = await aws.describeLogGroups({ logGroupNamePrefix: '/app' });
  expect(logGroups).toMatchObject([{ logGroupName: '/app/shop', retentionInDays: 30 }]);
  expect(await messagesIn('/app/shop', 'root')).toEqual(['50', '26', '1']);
  expect(await messagesIn('/app/shop', 'db')).toEqual(['語 😀']);
});

test('two exporters race for one group, and make it again after it was deleted', async () => {
  const logs = [{ url }, { client: aws }].map((way) =>
    loggingTo(cloudwatchExporter({ ...way, group: 'g', stream: 's' })),
  );
  for (const message of ['first', 'second']) {
    for (const { log } of logs) log.info(message);
    await Promise.all(logs.map(({ log }) => log.flush()));
    expect(await messagesIn('g', 's')).toEqual([message, message]);
    await aws.deleteLogGroup({ logGroupName: 'g' });
  }
});

test.each([
  ['end', ''],
  ['exit', 'process.exit()'],
  ['crash', 'throw new Error("boom")'],
])('3,000 records arrive at the %s of a process', async (stream, ending) => {
  const ran = await runScript(
    `const { createLogger } = require('spanlog'); const { cloudwatchExporter } = require('spanlog/cloudwatch');
     const exporters = [cloudwatchExporter({ url: '${url}', group: 'ends', stream: '${stream}' })];
     const log = createLogger({ exporters, shutdownTimeoutMs: 20000 });
     for (let n = 0; n < 3000; n++) log.info(String(n));
     ${ending}`,
    { extension: 'cjs' },
  );
  expect(ran.stderr).not.toContain('spanlog:');
  expect(await messagesIn('ends', stream)).toEqual(Array.from({ length: 3000 }, (_, n) => `${n}`));
});
