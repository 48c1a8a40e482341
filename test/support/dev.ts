import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { parseLines, scratchDirectory, startProgram } from './child.js';
import { COMMAND } from './command.js';

const itemsIn = (resources: string, scopes: string, list: string) => (text: string) =>
  parseLines(text).flatMap((line) =>
    (line[resources] ?? []).flatMap((each) => each[scopes]).flatMap((each) => each[list]),
  );

/** What lines of OTLP JSON hold. */
export const recordsIn = itemsIn('resourceLogs', 'scopeLogs', 'logRecords');
export const spansIn = itemsIn('resourceSpans', 'scopeSpans', 'spans');

/** Starts `spanlog dev` in a directory of its own, and waits for its link. The port is any free one, unless `port` is null. */
export async function startDev(
  args: string[] = [],
  { cwd = scratchDirectory(), env = {}, port = 0, command = COMMAND } = {},
) {
  const ports = port === null ? [] : ['--port', `${port}`];
  const program = startProgram(process.execPath, [command, 'dev', ...ports, ...args], { cwd, env });
  const wait = { timeout: 20_000, interval: 10 };
  await vi.waitFor(() => expect(program.output.stderr).toMatch(/open http.*\n/), wait);
  const link = new URL(/open (http\S+)/.exec(program.output.stderr)[1]);
  const store = join(cwd, '.spanlog');
  const files = () =>
    readdirSync(store)
      .filter((name) => name.endsWith('.jsonl'))
      .map((name) => join(store, name));
  const text = () => files().reduce((all, path) => all + readFileSync(path, 'utf8'), '');
  const url = `http://127.0.0.1:${link.port}`;
  return {
    ...program,
    cwd,
    link,
    url,
    store,
    files,
    text,
    records: () => recordsIn(text()),
    spans: () => spansIn(text()),
    /** Posts OTLP JSON, and expects it to be taken. */
    async send(data: object) {
      const path = 'resourceSpans' in data ? 'traces' : 'logs';
      const headers = { 'content-type': 'application/json' };
      const response = await fetch(`${url}/v1/${path}`, { method: 'POST', headers, body: JSON.stringify(data) });
      expect([response.status, await response.text()]).toEqual([200, '{}']);
    },
    /** Waits until this has been said on stderr. */
    said: (pattern: RegExp) => vi.waitFor(() => expect(program.output.stderr).toMatch(pattern), wait),
  };
}

/** A plain value as OTLP JSON has it. */
export function anyValue(value: unknown): object {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (value instanceof Uint8Array) return { bytesValue: Buffer.from(value).toString('base64') };
  if (typeof value === 'object' && value !== null) return { kvlistValue: { values: pairs(value) } };
  if (typeof value === 'number') return Number.isSafeInteger(value) ? { intValue: `${value}` } : { doubleValue: value };
  return typeof value === 'boolean' ? { boolValue: value } : typeof value === 'string' ? { stringValue: value } : {};
}

export const pairs = (fields: object) =>
  Object.entries(fields).map(([key, value]) => ({ key, value: anyValue(value) }));

/** A request with these records, whose bodies and attributes are given plain. */
export function logsOf(records: object[], service = 'shop', logger = '') {
  const logRecords = records.map(({ body, attributes = {}, ...rest }) => ({
    ...rest,
    body: anyValue(body),
    attributes: pairs(attributes),
  }));
  const resource = { attributes: pairs({ 'service.name': service }) };
  return { resourceLogs: [{ resource, scopeLogs: [{ scope: { name: logger }, logRecords }] }] };
}

/** A request with these spans. */
export function spansOf(spans: object[], service = 'shop') {
  return { resourceSpans: [{ resource: { attributes: pairs({ 'service.name': service }) }, scopeSpans: [{ spans }] }] };
}
