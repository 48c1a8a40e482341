import { CloudWatchLogsClient } from '@aws-sdk/client-cloudwatch-logs';
import { cloudwatchExporter } from 'spanlog/cloudwatch';
import { beforeEach, expect, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { startServer } from '../support/receiver.js';
import { AWS_ENV, loggingTo } from './support.js';

const HOUR = 3_600_000;

beforeEach(() => {
  for (const [name, value] of Object.entries(AWS_ENV)) vi.stubEnv(name, value);
});

function breaksRules(events) {
  const times = events.map(({ timestamp }) => timestamp);
  const bytes = events.reduce((sum, { message }) => sum + Buffer.byteLength(message) + 26, 0);
  const isSorted = times.every((time, index) => index === 0 || time >= times[index - 1]);
  return !isSorted || bytes > 1_048_576 || events.length > 10_000 || times.at(-1) - times[0] > 24 * HOUR;
}

/** A stand-in that keeps the documented rules. `interfere` may answer a call with an error's name or an output. */
async function startCloudWatch(interfere = (_action, _input) => undefined) {
  const groups = {};
  const calls = [];
  const perform = (action, { logGroupName, logStreamName, logEvents }) => {
    const group = groups[logGroupName];
    if (action === 'CreateLogGroup') groups[logGroupName] = {};
    else if (!group || (logEvents && !group[logStreamName])) return 'ResourceNotFoundException';
    else if (action === 'CreateLogStream') group[logStreamName] = [];
    else if (logEvents && breaksRules(logEvents)) return 'InvalidParameterException';
    else if (logEvents) group[logStreamName].push(...logEvents.map(({ message }) => JSON.parse(message).msg));
    return {};
  };
  const server = await startServer(({ headers, body }, response) => {
    const [action, input] = [headers['x-amz-target'].split('.')[1], JSON.parse(body)];
    calls.push(action);
    const result = interfere(action, input) ?? perform(action, input);
    const isError = typeof result === 'string';
    response.writeHead(isError ? 400 : 200, { 'content-type': 'application/x-amz-json-1.1' });
    response.end(JSON.stringify(isError ? { __type: result, message: 'no\nx-amz-security-token:hidden' } : result));
  });
  const exporter = (options = {}) => cloudwatchExporter({ url: server.url, group: 'g', stream: 's', ...options });
  return { ...server, groups, calls, exporter };
}

test('it makes what is missing, once, under the names from the templates', async () => {
  const { groups, calls, exporter } = await startCloudWatch();
  const { log } = loggingTo(exporter({ group: '/app/{service}', stream: '{logger}/{pid}', retentionDays: 7 }));
  for (const message of ['a', 'b']) {
    log.child({}, { name: 'db:*' }).info(message);
    await log.flush();
  }
  expect(groups).toEqual({ '/app/shop': { [`db__/${process.pid}`]: ['a', 'b'] } });
  expect(calls.slice(2).join()).toBe('CreateLogGroup,CreateLogStream,PutLogEvents,PutRetentionPolicy,PutLogEvents');
});

test('every: month gives a stream for each month', async () => {
  const { groups, exporter } = await startCloudWatch();
  const { log } = loggingTo(exporter({ stream: '{date}/{instanceId}', every: 'month' }), {
    resource: { 'service.instance.id': 'pod-7' },
  });
  const timestamp = new Date();
  log.emit({ body: 'a', timestamp });
  await log.flush();
  expect(groups.g).toEqual({ [`${timestamp.toISOString().slice(0, 7)}/pod-7`]: ['a'] });
  expect(() => exporter({ every: 'month' })).toThrow(/every needs \{date\}/);
});

test('a function names the stream, and a record for which it fails goes to the default one', async () => {
  const { groups, exporter } = await startCloudWatch();
  const stream = ({ attributes }) => {
    log.info('from the function');
    return `{pid}/${attributes.tenant.trim()}`;
  };
  const { log, reported } = loggingTo(exporter({ stream }));
  log.info('a', { tenant: 'x:y*' });
  log.info('b');
  await log.flush();
  await log.flush();
  expect(Object.entries(groups.g)).toEqual([
    ['{pid}/x_y_', ['a']],
    [expect.stringMatching(`/${process.pid}$`), ['b']],
  ]);
  expect(reported()).toContain('a record went to the default stream');
});

test.each([
  ['UnrecognizedClientException', { spooled: 1, dropped: 0 }],
  ['AccessDeniedException', { spooled: 1, dropped: 0 }],
  ['InvalidParameterException', { spooled: 0, dropped: 1 }],
])('with a spool, %s leaves %j', async (name, expected) => {
  const { exporter } = await startCloudWatch(() => name);
  const { log, stats } = loggingTo(exporter({ spool: scratchDirectory() }), { shutdownTimeoutMs: 500 });
  log.info('a');
  await log.shutdown();
  expect(stats()).toMatchObject(expected);
});

test('onDrop gets the fields of what is refused', async () => {
  const { exporter } = await startCloudWatch(() => 'InvalidParameterException');
  const onDrop = vi.fn();
  const { log } = loggingTo(exporter({ onDrop, spool: scratchDirectory() }));
  log.info('a', { n: 1 });
  await log.flush();
  expect(onDrop.mock.calls).toMatchObject([[[{ msg: 'a', n: 1 }], expect.stringContaining('InvalidParameter')]]);
});

test('onDrop gets those of a batch that were too old or too new', async () => {
  const rejectedLogEventsInfo = { tooOldLogEventEndIndex: 1, tooNewLogEventStartIndex: 2 };
  const { exporter } = await startCloudWatch(() => ({ rejectedLogEventsInfo }));
  const dropped = [];
  const { log, stats } = loggingTo(exporter({ onDrop: (records) => dropped.push(...records.map(({ msg }) => msg)) }));
  for (const hours of [15 * 24, 3, 2, 1]) log.emit({ body: `${hours}`, timestamp: Date.now() - hours * HOUR });
  await log.flush();
  expect([dropped, stats()]).toMatchObject([['360', '3', '1'], { delivered: 1, dropped: 3 }]);
});

test('batches keep the rules of size, count, order and span', async () => {
  const { groups, exporter } = await startCloudWatch();
  const { log, stats } = loggingTo(exporter(), { shutdownTimeoutMs: 20_000 });
  for (const hours of [1, 60, 30, 15 * 24, -3]) log.emit({ body: `${hours}`, timestamp: Date.now() - hours * HOUR });
  for (let n = 0; n < 10_500; n++) log.info('a');
  for (let n = 0; n < 4; n++) log.info('語'.repeat(120_000));
  log.info('\u0001'.repeat(130_000), { more: '\u0001'.repeat(130_000) });
  await log.flush();
  expect(groups.g.s.slice(0, 4)).toEqual(['60', '30', '1', 'a']);
  expect(groups.g.s.at(-1).endsWith('[truncated]')).toBe(true);
  expect(stats()).toMatchObject({ delivered: 10_508, dropped: 2 });
});

test('events that CloudWatch rejects are counted', async () => {
  const rejectedLogEventsInfo = { tooOldLogEventEndIndex: 1, expiredLogEventEndIndex: 2, tooNewLogEventStartIndex: 9 };
  const { exporter } = await startCloudWatch(() => ({ rejectedLogEventsInfo }));
  const { log, stats, reported } = loggingTo(exporter());
  for (let n = 0; n < 10; n++) log.info('a');
  await log.flush();
  expect(stats()).toMatchObject({ delivered: 7, dropped: 3 });
  expect(reported()).toContain('3 records lost');
});

test('throttling is retried without repeating other streams, and a denial loses its stream alone', async () => {
  const errors = { busy: ['ThrottlingException'], denied: ['AccessDeniedException'] };
  const { groups, exporter } = await startCloudWatch((action, { logStreamName }) =>
    action === 'PutRetentionPolicy' ? 'AccessDeniedException' : errors[logStreamName]?.shift(),
  );
  const { log, stats, reported } = loggingTo(exporter({ stream: '{logger}', retentionDays: 1 }));
  for (const name of ['fine', 'denied', 'busy']) log.child({}, { name }).info(name);
  await log.flush();
  expect(groups.g).toEqual({ fine: ['fine'], busy: ['busy'] });
  expect(stats()).toMatchObject({ delivered: 2, dropped: 1 });
  expect(reported()).toMatch(/retention of g could not be set.*1 record lost: AccessDenied/s);
  expect(reported()).not.toContain('hidden');
});

test('a given client signs the requests and outlives the exporter', async () => {
  const { url, requests } = await startCloudWatch();
  const credentials = { accessKeyId: 'given', secretAccessKey: 'testing' };
  const client = new CloudWatchLogsClient({ endpoint: url, region: 'eu-west-1', credentials });
  const destroy = vi.spyOn(client, 'destroy');
  const { log, stats } = loggingTo(cloudwatchExporter({ client, group: 'g' }));
  log.info('a');
  await log.shutdown();
  expect(stats().delivered).toBe(1);
  expect(requests[0].headers.authorization).toMatch(/Credential=given\/\d+\/eu-west-1\/logs/);
  expect(destroy).not.toHaveBeenCalled();
});

test.each([
  ['testing', 'url: endpoint', ''],
  ['given', 'client', 'await client.config.useFipsEndpoint(); await new Promise((go) => setTimeout(go, 50));'],
])('process.exit() delivers with the key "%s"', async (key, option, pause) => {
  const { url, groups, requests } = await startCloudWatch();
  const ran = await runScript(`
    import { CloudWatchLogsClient } from '@aws-sdk/client-cloudwatch-logs';
    import { createLogger } from 'spanlog'; import { cloudwatchExporter } from 'spanlog/cloudwatch';
    const [endpoint, credentials] = ['${url}', { accessKeyId: 'given', secretAccessKey: 'testing' }];
    const client = new CloudWatchLogsClient({ endpoint, credentials });
    const exporters = [cloudwatchExporter({ group: 'g', stream: 's', ${option} })];
    ${pause}
    createLogger({ exporters, shutdownTimeoutMs: 20000 }).info('bye');
    process.exit(3);`);
  expect(ran.code).toBe(3);
  expect(ran.stderr).not.toContain('spanlog');
  expect(groups).toEqual({ g: { s: ['bye'] } });
  expect(requests[0].headers.authorization).toContain(`Credential=${key}/`);
});
