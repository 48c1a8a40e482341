import { build } from 'esbuild';
import { cloudwatchExporter } from 'spanlog/cloudwatch';
import * as to from 'spanlog/destinations';
import { expect, test } from 'vitest';
import { PROJECT, runScript } from '../support/child.js';
import { startServer } from '../support/receiver.js';

const url = 'http://127.0.0.1/';

test.each([
  ['webhookExporter options.url is required', () => to.webhookExporter({})],
  ['webhookExporter options.url must', () => to.webhookExporter({ url: [] })],
  ['webhookExporter options.url[1] must', () => to.webhookExporter({ url: [url, 'hidden'] })],
  ['Did you mean "strategy"', () => to.webhookExporter({ url, stratgy: 'priority' })],
  ['slackExporter options.url is required', () => to.slackExporter({ url: undefined })],
  ['discordExporter options.url must', () => to.discordExporter({ url: 'hidden' })],
  ['cliqExporter options.traceUrl must', () => to.cliqExporter({ url, traceUrl: url })],
  ['telegramExporter options.token must', () => to.telegramExporter({ url, token: 'hidden', chatId: 1 })],
  ['telegramExporter options.chatId is required', () => to.telegramExporter({ url, token: '1:hidden' })],
  ['syslogExporter options.url must', () => to.syslogExporter({ url })],
  ['syslogExporter options.tls needs', () => to.syslogExporter({ url: 'tcp://127.0.0.1', tls: {} })],
  ['options.maxMessageBytes must', () => to.syslogExporter({ url: 'udp://127.0.0.1', maxMessageBytes: '64kb' })],
  ['relayExporter options.token must', () => to.relayExporter({ url, token: 'hidden\n' })],
  ['has no option "spool"', () => to.relayExporter({ url, token: 't', spool: 'dir' })],
  ['Did you mean "datadog"', () => to.vendorPreset('datadgo', {})],
  ["vendorPreset('datadog') options.apiKey is required", () => to.vendorPreset('datadog', {})],
  ['options.site must', () => to.vendorPreset('datadog', { apiKey: 'k', site: 'a.b/hidden' })],
  ['options.dsn must', () => to.vendorPreset('sentry', { dsn: `${url}hidden` })],
  ['options.token must be a function', () => to.vendorPreset('azure-monitor', { url, token: 'hidden' })],
  ['splunkPreset options.token is required', () => to.splunkPreset({ url })],
  ['cloudwatchExporter options.group is required', () => cloudwatchExporter({ url })],
  ['options.group must have', () => cloudwatchExporter({ url, group: 'my app' })],
  ['options.stream cannot hold {hots}', () => cloudwatchExporter({ url, group: 'g', stream: '{hots}' })],
  ['options.retentionDays must', () => cloudwatchExporter({ url, group: 'g', retentionDays: 10 })],
])('set-up says: %s', (message, setUp) => {
  expect(setUp).toThrow(message);
  expect(setUp).not.toThrow('hidden');
});

test('a bundle for Node builds without ws in it', async () => {
  const stdin = { contents: "export * from 'spanlog/destinations'", resolveDir: PROJECT };
  const options = { bundle: true, write: false, metafile: true, platform: 'node', format: 'esm' };
  const { metafile, warnings } = await build({ stdin, ...options });
  expect(warnings).toEqual([]);
  expect(Object.keys(metafile.inputs).filter((path) => /node_modules\/(ws|@aws-sdk)\//.test(path))).toEqual([]);
});

test('the browser build posts and polls through fetch, and refuses syslog', async () => {
  const server = await startServer((_, response) => response.end('{}'));
  const contents = `
    import { createLogger } from 'spanlog';
    import { relayExporter, syslogExporter, webhookExporter } from 'spanlog/destinations';
    try { syslogExporter({}); } catch (error) { console.log(error.message); }
    const url = '${server.url}';
    const exporters = [webhookExporter({ url }), relayExporter({ url, token: 't' })];
    const untilPolled = setTimeout(() => {}, 20000);
    const log = createLogger({ exporters, onError: () => clearTimeout(untilPolled) });
    log.info('hi');
    await log.flush();`;
  const stdin = { contents, resolveDir: PROJECT };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, platform: 'browser', format: 'esm' });
  const ran = await runScript(outputFiles[0].text);
  expect(ran).toMatchObject({ stderr: '', stdout: expect.stringContaining('syslogExporter needs UDP or TCP') });
  expect(server.requests.map(({ method }) => method).sort()).toEqual(['GET', 'POST']);
});
