import { AssertionError } from 'node:assert';
import { ImmediateExporter } from '../delivery/immediate-exporter.js';
import { prettyRecordOf } from '../formats/pretty/index.js';
import { DISPOSE } from '../logger/timing.js';
import type { Logger, LogTimer } from '../logger/types.js';
import { aCount, checkOptions } from '../options/check.js';
import { type Backend, configured } from '../pipeline/backend.js';
import { sharedState } from '../platform/shared-state.js';
import type { LogRecord } from '../record/log-record.js';
import { assemble } from '../setup/create-logger.js';
import { LOGGER_CHECKS, type LoggerOptions } from '../setup/options.js';
import { setProcessPipeline } from '../setup/process-pipeline.js';
import { nearestRecords, shown } from './explain.js';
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
  before: Backend | undefined;
}

/** Makes `pipeline` the process's, and returns what undoes that. Captures may end in any order. */
function swapIn(pipeline: Backend): () => void {
  const swaps = sharedState('captures', () => new Set<Swap>());
  const swap: Swap = { before: configured.current };
  swaps.add(swap);
  setProcessPipeline(pipeline);
  return () => {
    swaps.delete(swap);
    for (const later of swaps) if (later.before === pipeline) later.before = swap.before;
    if (configured.current === pipeline) setProcessPipeline(swap.before);
  };
}

/**
 * Takes the place of the process's pipeline until `restore()`, and keeps what `getLogger` and the logger of
 * `configure` log. The options are a logger's; the level is `trace` by default.
 */
export function captureLogs(options: LoggerOptions = {}): LogCapture {
  checkOptions('captureLogs', options, LOGGER_CHECKS);
  const recorder = new Recorder('capture');
  const { records } = recorder;
  const { level = 'trace', enabled = true, exporters = [] } = options;
  const { pipeline, root } = assemble({ ...options, level, enabled, exporters: [recorder, ...exporters] }, false);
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
    clear(): void {
      records.length = 0;
      recorder.isFull = false;
    },
    restore,
    [DISPOSE]: restore,
  };
  return capture;
}
