import type { Context } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { scopeOf } from '../context/ambient.js';
import type { Work } from '../context/work.js';
import { aCount, type Check, type Checks, checkOptions, functionOr, milliseconds, shape } from '../options/check.js';
import { aSize, bytesOf, type Size } from '../options/quantities.js';
import type { Next, Stage } from '../pipeline/pipeline.js';
import { ownString } from '../platform/engine.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { adoptRecord } from '../record/adopt.js';
import { aLevel, effectiveSeverity, type Level, SEVERITY, severityOf } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';
import { aProcessor, type OwnProcessor, ownProcessor, type ProcessedRecord } from './processor.js';

/** Holds a request's quiet records, and emits them only if it fails or is slow. */
export interface BacklogOptions {
  /** The lowest level that is held. Default `debug`. */
  level?: Level;
  /** The level that releases them, or a function that says whether a record does. Default `error`. */
  trigger?: Level | ((record: PlainRecord) => boolean | undefined);
  /** A request or job that takes this long is released as if it had failed. */
  slowMs?: number;
  /** Records held per request; the newest are kept. Default 200. */
  max?: number;
  /** Memory for all requests; those longest idle are forgotten first. Default 16 MiB. */
  maxBytes?: Size;
}

/** The checks for `BacklogOptions`. */
const BACKLOG_CHECKS: Checks<BacklogOptions> = {
  level: aLevel,
  trigger: /* @__PURE__ */ functionOr(aLevel),
  slowMs: milliseconds,
  max: aCount,
  maxBytes: aSize,
};

/** Checks the `backlog` option, when that is an object. */
export const backlogOptions: Check = (value, name) => shape(BACKLOG_CHECKS)(value, name);

/** What a record, a story and the count of a forgotten one take in memory besides content. */
const RECORD_OVERHEAD = 950;
const STORY_OVERHEAD = 600;
const COUNT_OVERHEAD = 150;
/** The part of `maxBytes` for those counts. */
const COUNTS_SHARE = 1 / 16;
const MAX_FAILURES_REMEMBERED = 16;

type Lineage = readonly number[];
const WHOLE: Lineage = [];

/** A trace's id, or that of an outermost `withContext` scope. */
type Key = string | number;

/** What is held for one request or job; outside both, for one trace or one outermost scope. */
interface Story {
  readonly key?: Key;
  held: { readonly record: LogRecord; readonly lineage: Lineage }[];
  failed: Lineage[];
  weight: number;
  /** Records that did not fit, and that no released record has told of yet. */
  dropped: number;
}

function weightOf(record: LogRecord): number {
  return record.size + RECORD_OVERHEAD;
}

/** Scopes are related if one lies inside the other. Siblings, such as two jobs of one worker, are not. */
function areRelated(a: Lineage, b: Lineage): boolean {
  return a.every((id, depth) => depth >= b.length || id === b[depth]);
}

class Backlog {
  readonly severity: number;
  held = 0;
  private readonly triggerSeverity: number;
  private readonly max: number;
  private readonly maxBytes: number;
  private readonly byWork = new WeakMap<Work, Story>();
  private readonly byKey = new Map<Key, Story>();
  /** How many records the forgotten stories of `byKey` had. */
  private readonly forgotten = new Map<Key, number>();
  /** The stories that count towards `weight`, longest idle first. */
  private readonly stories = new Set<Story>();
  private weight = 0;

  constructor(
    private readonly options: BacklogOptions,
    private readonly release: Next,
  ) {
    this.severity = severityOf(options.level) ?? SEVERITY.debug;
    this.triggerSeverity = severityOf(options.trigger) ?? SEVERITY.error;
    this.max = options.max ?? 200;
    this.maxBytes = bytesOf(options.maxBytes ?? 16 * 2 ** 20);
  }

  /**
   * Releases what is held if `record` shows that its request has failed or is slow. A quiet record is held, unless that
   * has happened. Returns whether the record is to go on now.
   */
  admit(record: ProcessedRecord, severity: number, isQuiet: boolean, active: Context): boolean {
    const scope = scopeOf(active);
    const work = scope?.work;
    const traceId = record.spanContext?.traceId;
    const key = traceId ?? scope?.lineage[0];
    if (key === undefined) return !isQuiet;
    const lineage = traceId === undefined && scope ? scope.lineage : WHOLE;
    const triggers = this.triggers(record, severity) || (work !== undefined && this.isSlow(work));
    if (!triggers && !isQuiet) return true;
    const story = work ? this.storyOfWork(work) : this.storyOf(key);
    if (triggers) {
      // What was logged in the trace before the request's middleware ran belongs to its story too.
      const earlier = work && this.byKey.get(key);
      if (earlier) this.fail(earlier, WHOLE, active, record);
      this.fail(story, lineage, active, record);
    }
    const hasFailed = story.failed.some((failed) => areRelated(failed, lineage));
    if (!hasFailed) this.hold(story, adoptRecord(record).hold(), lineage);
    this.evict();
    return hasFailed;
  }

  private triggers(record: ProcessedRecord, severity: number): boolean {
    const { trigger } = this.options;
    if (typeof trigger !== 'function') return severity >= this.triggerSeverity;
    try {
      const answer: unknown = trigger(toPlainRecord(record));
      if (!(answer instanceof Promise)) return Boolean(answer);
      answer.catch(() => {});
      throw new Error('it must not be async');
    } catch (thrown) {
      warnOnce(`backlog.trigger failed, so errors release the backlog: ${reasonOf(thrown)}`);
      return severity >= SEVERITY.error;
    }
  }

  private isSlow(work: Work): boolean {
    return this.options.slowMs !== undefined && work.durationMs >= this.options.slowMs;
  }

  private storyOfWork(work: Work): Story {
    const known = this.byWork.get(work);
    if (known) return known;
    const story: Story = { held: [], failed: [], weight: STORY_OVERHEAD, dropped: 0 };
    this.byWork.set(work, story);
    work.onEnd((active) => {
      if (this.isSlow(work)) this.fail(story, WHOLE, active, undefined);
      this.forget(story);
    });
    return story;
  }

  private storyOf(key: Key): Story {
    const dropped = this.forgotten.get(key) ?? 0;
    const story = this.byKey.get(key) ?? { key: ownString(key), held: [], failed: [], weight: STORY_OVERHEAD, dropped };
    this.forgotten.delete(key);
    this.byKey.set(story.key as Key, story);
    this.touch(story);
    return story;
  }

  private touch(story: Story): void {
    if (!this.stories.delete(story)) this.weight += story.weight;
    this.stories.add(story);
  }

  private hold(story: Story, record: LogRecord, lineage: Lineage): void {
    this.touch(story);
    story.held.push({ record, lineage });
    this.count(story, record, 1);
    while (story.held.length > this.max || story.weight > this.maxBytes / 4) {
      const oldest = story.held.shift();
      if (oldest === undefined) break;
      this.count(story, oldest.record, -1);
      story.dropped++;
    }
  }

  /** Notes the failure, and releases the held records, oldest first. The first one out tells if the story was cut. */
  private fail(story: Story, lineage: Lineage, active: Context, cause: ProcessedRecord | undefined): void {
    story.failed = [...story.failed.filter((failed) => failed !== lineage), lineage].slice(-MAX_FAILURES_REMEMBERED);
    const released = story.held.filter((each) => areRelated(each.lineage, lineage)).map(({ record }) => record);
    story.held = story.held.filter((each) => !areRelated(each.lineage, lineage));
    for (const record of released) this.count(story, record, -1);
    if (story.dropped > 0) (released[0] ?? cause)?.setAttribute('backlog.dropped', story.dropped);
    story.dropped = 0;
    for (const record of released) this.release(record, active);
  }

  private count(story: Story, record: LogRecord, sign: 1 | -1): void {
    story.weight += sign * weightOf(record);
    this.weight += sign * weightOf(record);
    this.held += sign;
  }

  private forget(story: Story): void {
    for (const { record } of story.held) this.count(story, record, -1);
    story.dropped += story.held.length;
    story.held = [];
    if (this.stories.delete(story)) this.weight -= story.weight;
    if (story.key === undefined) return;
    this.byKey.delete(story.key);
    if (story.dropped > 0) this.forgotten.set(story.key, story.dropped);
  }

  /** Frees a tenth at a time, since finding the front of a Set gets slower with each deletion. */
  private evict(): void {
    const room = this.maxBytes * (1 - COUNTS_SHARE);
    if (this.weight <= room) return;
    for (const story of this.stories) {
      if (this.weight <= room * 0.9) break;
      this.forget(story);
    }
    for (const key of this.forgotten.keys()) {
      if (this.forgotten.size * COUNT_OVERHEAD <= this.maxBytes * COUNTS_SHARE) break;
      this.forgotten.delete(key);
    }
  }
}

/** The `backlog` option. It follows sampling, and holds what that would drop too. */
export function backlogStage(next: Next, options: BacklogOptions): Stage {
  let sampledOut = 0;
  const release: Next = (record, context) => {
    if (record.admission === 'sampled-out') {
      sampledOut--;
      // The kept records' `sample.rate` stands for this one already.
      record.setAttribute('sample.released', true);
    }
    record.admission = 'released';
    next(record, context);
  };
  const backlog = new Backlog(options, release);
  return {
    quietSeverity: backlog.severity,
    accept(record, context): void {
      const { admission, severity } = record;
      const isQuiet = admission !== 'level' && admission !== 'runtime-rule';
      if (admission === 'sampled-out') sampledOut++;
      const isTooLow = admission === 'tail' && severity < backlog.severity;
      if (!isTooLow && backlog.admit(record, severity, isQuiet, context)) (isQuiet ? release : next)(record, context);
      else if (admission === 'tail') next(record, context);
    },
    stats: () => ({ backlog: backlog.held, sampledOut }),
  };
}

/**
 * Holds records below `passLevel` (default `info`) and gives them to `next` only if their request fails or is slow.
 * For a stock `LoggerProvider`; spanlog's own has the `backlog` option.
 */
export function backlogProcessor(
  next: LogRecordProcessor,
  options: BacklogOptions & { passLevel?: Level } = {},
): LogRecordProcessor {
  aProcessor(next, 'the first argument of backlogProcessor');
  checkOptions('backlogProcessor', options, { ...BACKLOG_CHECKS, passLevel: aLevel });
  const backlog = new Backlog(options, ownProcessor((record, active) => next.onEmit(record, active)).onEmit);
  const passSeverity = severityOf(options.passLevel) ?? SEVERITY.info;
  const processor: OwnProcessor = {
    ...ownProcessor((record, active = context.active()) => {
      const severity = effectiveSeverity(record.severityNumber, record.severityText);
      const isQuiet = severity < passSeverity;
      if (isQuiet && severity < backlog.severity) return;
      if (backlog.admit(record, severity, isQuiet, active)) next.onEmit(record, active);
    }),
    holdsNothing: false,
    enabled: (query) => next.enabled?.(query) ?? true,
    forceFlush: () => next.forceFlush(),
    shutdown: () => next.shutdown(),
  };
  return processor;
}
