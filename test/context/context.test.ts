import { setTimeout as sleep } from 'node:timers/promises';
import { context, INVALID_SPAN_CONTEXT, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { addContext, getContext, withContext } from 'spanlog/api';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

afterEach(() => {
  context.disable();
  trace.disable();
});

test('ambient attributes follow async work and do not cross over', async () => {
  const { log, records } = testLogger();
  const job = (id: number, delay: number) =>
    withContext({ id }, async () => {
      await sleep(delay);
      addContext({ added: id });
      await sleep(delay);
      log.info('m');
      return getContext();
    });
  expect(await Promise.all([job(1, 4), job(2, 1)])).toEqual([
    { id: 1, added: 1 },
    { id: 2, added: 2 },
  ]);
  log.info('outside');
  expect(records.map((record) => record.attributes)).toEqual(
    expect.arrayContaining([{ id: 2, added: 2 }, { id: 1, added: 1 }, {}]),
  );
});

test('on one key the call beats the child, which beats the context', () => {
  const { log, rawLines } = testLogger();
  withContext({ a: 'outer', d: 'outer' }, () =>
    withContext({ a: 'context', b: 'context', c: 'context' }, () =>
      log.child({ b: 'child', c: 'child' }).info('m', { c: 'call' }),
    ),
  );
  expect(rawLines[0]).toContain('"msg":"m","a":"context","d":"outer","b":"child","c":"call"}');
});

test('an inner scope leaves the outer as it was, and errors pass through', () => {
  withContext({ a: 1 }, () => {
    const failing = () => withContext({ b: 2 }, () => JSON.parse(String(addContext({ c: 3 }))));
    expect(failing).toThrow(SyntaxError);
    getContext().a = 2;
    expect(getContext()).toEqual({ a: 1 });
  });
});

test.each(['before', 'after'])(
  'records carry the ids of the active span, with tracing set up %s the logger',
  async (order) => {
    if (order === 'before') new NodeTracerProvider().register();
    const { log, lines } = testLogger();
    withContext({}, () => log.info('no span'));
    if (order === 'after') new NodeTracerProvider().register();
    const tracer = trace.getTracer('test');
    const [outer, inner] = await tracer.startActiveSpan('outer', async (first) => {
      const second = await withContext({ a: 1 }, () =>
        tracer.startActiveSpan('inner', async (span) => {
          await sleep(1);
          log.info('inner');
          return span;
        }),
      );
      log.info('outer');
      return [first.spanContext(), second.spanContext()];
    });
    context.with(trace.setSpanContext(context.active(), INVALID_SPAN_CONTEXT), () => log.info('invalid span'));
    expect(lines().map((line) => [line.trace_id, line.span_id, line.trace_flags?.slice(0, 1), line.a])).toEqual([
      [undefined, undefined, undefined, undefined],
      [outer.traceId, inner.spanId, '0', 1],
      [outer.traceId, outer.spanId, '0', undefined],
      [undefined, undefined, undefined, undefined],
    ]);
  },
);

test("the context of an agent's older copy of the API is followed, and its manager may come late", () => {
  const { log, lines } = testLogger();
  const key = Symbol.for('opentelemetry.js.api.1');
  const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };
  vi.stubGlobal(key, { version: '1.0.0' });
  onTestFinished(() => void vi.unstubAllGlobals());
  withContext({ a: 1 }, () => log.info('no manager'));
  expect(globalThis[key].context).toBeUndefined();
  globalThis[key].context = new AsyncLocalStorageContextManager();
  globalThis[key].context.with(trace.setSpanContext(ROOT_CONTEXT, ids), () => log.info('in a span'));
  expect(lines()).toMatchObject([{ a: 1 }, { trace_id: ids.traceId }]);
});

test("the application's tracing can start later, through a copy of the API of any version", async () => {
  const { stdout, stderr } = await runScript(
    `const { configure, withContext } = require('spanlog');
    const { context, trace } = require('@opentelemetry/api');
    const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
    const log = configure();
    withContext({ job: 1 }, async () => {
      await null;
      const carried = context.bind(context.active(), () => log.info('before'));
      context.with(require('@opentelemetry/api').ROOT_CONTEXT, carried);
      // Whichever copy creates this global shuts out every other version.
      console.error(globalThis[Symbol.for('opentelemetry.js.api.1')]);
      new NodeTracerProvider().register();
      trace.getTracer('app').startActiveSpan('work', (span) => log.info(span.spanContext().spanId));
    });`,
    { extension: 'cjs' },
  );
  const [before, inSpan] = parseLines(stdout);
  expect([stderr, before.job, inSpan.job, inSpan.span_id]).toEqual(['undefined\n', 1, 1, inSpan.msg]);
});

test("a function exporter leaves room for the application's context manager, also once diag has a logger", async () => {
  const ran = await runScript(`
    import { context, diag } from '@opentelemetry/api';
    import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
    import { configure, getContext, withContext } from 'spanlog';
    diag.setLogger({ error: console.error });
    const log = configure({ exporters: [() => {}] });
    log.info('m');
    await log.flush();
    const manager = new AsyncLocalStorageContextManager().enable();
    console.log(context.setGlobalContextManager(manager));
    withContext({ id: 1 }, () => console.log(manager.active() === context.active(), getContext().id));`);
  expect(ran).toMatchObject({ stdout: 'true\ntrue 1\n', stderr: '' });
});

test('ROOT_CONTEXT leaves a scope that began before the context manager came', async () => {
  const ran = await runScript(`
    import { context, ROOT_CONTEXT } from '@opentelemetry/api';
    import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
    import { configure, withContext } from 'spanlog';
    const log = configure();
    await withContext({ id: 1 }, async () => {
      new NodeTracerProvider().register();
      await context.with(ROOT_CONTEXT, async () => log.info('with', await null));
      context.bind(ROOT_CONTEXT, () => log.info('bind'))();
      log.info('inside');
    });`);
  expect(parseLines(ran.stdout).map(({ msg, id }) => `${msg} ${id}`)).toEqual([
    'with undefined',
    'bind undefined',
    'inside 1',
  ]);
});
