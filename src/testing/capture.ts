import { AssertionError } from 'node:assert';
import { AsyncLocalStorage } from 'node:async_hooks';
import { asExport } from '../context/output-work.js';
import { ImmediateExporter } from '../delivery/immediate-exporter.js';
import { prettyRecordOf } from '../formats/pretty/index.js';
import { DISPOSE } from '../logger/timing.js';
import type { Logger, LogTimer } from '../logger/types.js';
import { aCount, anObject, checkOptions } from '../options/check.js';
import { type Backend, configured } from '../pipeline/backend.js';
import { sharedState } from '../platform/shared-state.js';
import type { LogRecord } from '../record/log-record.js';
import { assemble } from '../setup/create-logger.js';
import type { LoggerOptions } from '../setup/options.js';
import { setProcessPipeline } from '../setup/process-pipeline.js';
import { allRecords, nearestRecords, shown } from './explain.js';
import { type CapturedRecord, fieldsOfQuery, mismatches, type Query } from './query.js';

const MAX_RECORDS = 100_000;

/** What has been logged since `captureLogs`. With `using` it ends with its block. */
export interface LogCapture extends Omit<LogTimer, 'end'> {
  /** A logger to hand to code that takes one. */
  readonly log: Logger;
  /** Oldest first. A record is here as soon as its log call returns. */
  readonly records: readonly CapturedRecord[];
  filter(query: Query): CapturedRecord[];
  find(query: Query): CapturedRecord | undefined;
  /** Returns the first match. Throws if there is none, or if `times` is given and their number differs. */
  assertLogged(query: Query, options?: { times?: number }): CapturedRecord;
  assertNotLogged(query: Query): void;
  /** Prints the records, as in Vitest's `onTestFailed(logs.print)`. */
  print(): void;
  /** Forgets the records. */
  clear(): void;
  /** Ends the capture and puts back the pipeline that was there before. The records stay. */
  restore(): void;
}

class Recorder extends ImmediateExporter {
  readonly records: CapturedRecord[] = [];
  isFull = false;

  protected receive(record: LogRecord): void {
    this.isFull = this.records.length >= MAX_RECORDS;
    if (this.isFull) throw new RangeError(`it keeps ${MAX_RECORDS} records; call clear() to make room`);
    this.records.push(prettyRecordOf(record));
    this.tally.delivered++;
  }
}

interface Swap {
  readonly pipeline: Backend;
  before: Backend | undefined;
  /** The captures in whose code it began, such as a suite's. It takes their records until it ends. */
  readonly outer: readonly Swap[];
  /** Until its caller first yields, the code that follows may be that of a concurrent test. */
  isNew: boolean;
}

/** The captures that have not ended, and the one that the running code began. */
const { swaps, own } = sharedState('captures', () => {
  const storage = new AsyncLocalStorage<Swap | undefined>();
  // Before Node 24, all promises made before its first use share one context, so that use must come before the tests.
  storage.enterWith(undefined);
  return { swaps: new Set<Swap>(), own: storage };
});

/** Undefined for code that began none, whose records go to the latest, and once `configure` has ended them all. */
function ownPipeline(): Backend | undefined {
  const swap = own.getStore();
  const isCapturing = [...swaps].some(({ pipeline }) => pipeline === configured.current);
  if (!isCapturing || swap === undefined || !swaps.has(swap)) return undefined;
  return [...swaps].findLast((each) => each === swap || each.outer.includes(swap))?.pipeline;
}

/** Makes `pipeline` the process's, and returns what undoes that. Captures may end in any order. */
function swapIn(pipeline: Backend): () => void {
  const running = own.getStore();
  const outer = running ? [...running.outer, running].filter((each) => swaps.has(each) && !each.isNew) : [];
  const swap: Swap = { pipeline, before: configured.current, outer, isNew: true };
  void Promise.resolve().then(() => {
    swap.isNew = false;
  });
  swaps.add(swap);
  own.enterWith(swap);
  if (swaps.size > 1) configured.choose = ownPipeline;
  setProcessPipeline(pipeline);
  return () => {
    swaps.delete(swap);
    if (swaps.size <= 1) configured.choose = undefined;
    for (const later of swaps) if (later.before === pipeline) later.before = swap.before;
    if (configured.current === pipeline) setProcessPipeline(swap.before);
  };
}

/**
 * Takes the place of the process's pipeline until `restore()`, and keeps what `getLogger` and the logger of
 * `configure` log. The options are a logger's; the level is `trace` by default. Among concurrent tests, each gets
 * the records of the code that follows its own call.
 */
export function captureLogs(options: LoggerOptions = {}): LogCapture {
  anObject(options, 'captureLogs options');
  const recorder = new Recorder('capture');
  const { records } = recorder;
  const { level = 'trace', enabled = true, exporters = [] } = options;
  // Without its further levels the application's calls of them would throw.
  const { levels = Object.fromEntries(configured.current?.levels.further ?? []) } = options;
  const all = Array.isArray(exporters) ? [recorder, ...exporters] : exporters;
  const { pipeline, root } = assemble({ ...options, level, levels, enabled, exporters: all }, false, 'captureLogs');
  const swapBack = swapIn(pipeline);
  let isRestored = false;
  let wasCutShort = false;
  pipeline.cleanUps.push(() => {
    wasCutShort = !isRestored && configured.current !== pipeline;
  });

  const filter = (query: Query): CapturedRecord[] => {
    const fields = fieldsOfQuery(query);
    return records.filter((record) => mismatches(fields, record).length === 0);
  };
  const expect = (query: Query, times: number | undefined, stackStartFn: LogCapture['assertNotLogged']) => {
    const found = filter(query);
    const fail = (message: string): never => {
      throw new AssertionError({ message, stackStartFn });
    };
    if (wasCutShort) fail('configure() was called during captureLogs() and ended the capture. Call it before.');
    if (recorder.isFull) fail(`captureLogs() is full at ${MAX_RECORDS} records, and has missed the later ones.`);
    if (times === undefined ? found.length > 0 : found.length === times) return found;
    const wanted = times === undefined ? 'a record' : times === 0 ? 'no record' : `exactly ${times} of the records`;
    const nearest = nearestRecords(fieldsOfQuery(query), times === 0 ? found : records);
    return fail(`Expected ${wanted} matching ${shown(query)}, but found ${found.length}.\n${nearest}`);
  };
  const restore = (): void => {
    isRestored = true;
    swapBack();
    void pipeline.shutdown();
  };
  const capture: LogCapture = {
    log: root,
    records,
    filter,
    find: (query) => filter(query)[0],
    assertLogged(query, given = {}): CapturedRecord {
      checkOptions('assertLogged', given, { times: aCount });
      return expect(query, given.times, capture.assertLogged)[0] as CapturedRecord;
    },
    assertNotLogged: (query) => void expect(query, 0, capture.assertNotLogged),
    // As an output's work, so that a captured console prints it.
    print: () => asExport(() => console.error(allRecords(records))),
    clear(): void {
      records.length = 0;
      recorder.isFull = false;
    },
    restore,
    [DISPOSE]: restore,
  };
  return capture;
}
