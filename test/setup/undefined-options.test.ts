import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { consoleExporter, createLogger, fileExporter, otlpExporter } from 'spanlog';
import { slackExporter, webhookExporter } from 'spanlog/destinations';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../support/child.js';
import { textSink } from '../support/logger.js';
import { prettyLogger } from '../support/pretty.js';
import { startServer } from '../support/receiver.js';

/** `given`, with every other option that `make` knows set to undefined, also within those that are objects. */
function filled(make, given) {
  let known: string[] = [];
  try {
    make({ ...given, unknown: true });
  } catch (error) {
    known = /Valid: (.*)\.$/.exec(error.message)[1].split(', ');
  }
  expect(known).not.toEqual([]);
  const nested = Object.entries(given)
    .filter(([key, value]) => key !== 'stream' && value.constructor === Object)
    .map(([key, value]) => [key, filled((inner) => make({ ...given, [key]: inner }), value)]);
  return { ...Object.fromEntries(known.map((key) => [key, undefined])), ...given, ...Object.fromEntries(nested) };
}

test('an option that is undefined does what leaving it out does', async () => {
  const outputs = async (complete) => {
    const { url, requests } = await startServer((_, response) => response.end());
    const path = join(scratchDirectory(), 'app.log');
    const stream = textSink();
    const made = (make, given) => make(complete(make, given));
    const theme = { symbols: {}, labels: {}, colors: {} };
    const exporters = [
      made(consoleExporter, { stream, format: 'pretty', pretty: { colors: true, time: 'iso', show: {}, theme } }),
      made(fileExporter, { path, schema: { keys: {}, levels: {} } }),
      made(otlpExporter, { url: `${url}/otlp`, protocol: 'http/json', retry: {}, tls: {} }),
      made(webhookExporter, { url: `${url}/webhook`, breaker: {} }),
      made(slackExporter, { url: `${url}/slack` }),
    ];
    const options = { service: { name: 'shop' }, limits: {}, redact: {}, sample: { levels: {} }, backlog: {} };
    const log = createLogger({ ...complete(createLogger, options), exporters });
    const times = { timestamp: 1e12, observedTimestamp: 1e12 };
    log.emit({ ...times, severityNumber: 17, body: 'failed', attributes: { password: 'hunter2', order: { id: 7 } } });
    await log.shutdown();
    const sent = requests.map((request) => `${request.method} ${request.url} ${request.body}`).sort();
    return [...stream.chunks, readFileSync(path, 'utf8'), ...sent];
  };
  const usual = await outputs((_, given) => given);
  expect(usual).toEqual(Array(5).fill(expect.stringContaining('failed')));
  expect(await outputs(filled)).toEqual(usual);
});

test("an undefined part of a logger's look leaves that of an earlier pattern", () => {
  const { log, text } = prettyLogger({ loggers: { '*': { symbol: '#' }, db: { symbol: undefined } } });
  log.child({}, { name: 'db' }).info('m');
  expect(text()).toContain('# db:');
});
