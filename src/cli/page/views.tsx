// The four lists: records, traces, errors by bug, and top.
import type { VNode } from 'preact';
import { useContext, useMemo } from 'preact/hooks';
import { durationText } from '../../formats/pretty/duration.js';
import { labelOf } from '../query/fields.js';
import { builtInLevelOf, durationOf, type Entry, levelNameOf } from '../query/index.js';
import { rateText, sizeText } from '../query/top.js';
import { List } from './list.js';
import { keyOf, serviceOf } from './log.js';
import {
  brief,
  counted,
  LogContext,
  Meter,
  Pairs,
  ServiceName,
  Sorter,
  Telling,
  TraceLink,
  timeText,
  Value,
} from './parts.js';
import type { Selection } from './selection.js';
import { filterBy, go, type State, toView } from './state.js';

export const ROW_HEIGHT = 28;

const NO_MATCH = 'Nothing matches the filter, the levels and the time range.';

interface ViewProps {
  selection: Selection;
  state: State;
  opened: Entry | undefined;
}

/** The rows with the greatest `measure` first. */
function sorted<Row>(rows: readonly Row[], measure: (row: Row) => unknown): Row[] {
  return rows.toSorted((a, b) => Number(measure(b)) - Number(measure(a)) || 0);
}

function Forgotten({ count }: { count: number }): VNode | null {
  return count > 0 ? <em> · {count.toLocaleString('en')} more are not counted; narrow the filter</em> : null;
}

function RecordRow({ entry }: { entry: Entry }): VNode {
  const { record = { body: entry.text, attributes: {} } } = entry;
  const { attributes, logger, traceId } = record;
  const [label, level, duration] = [labelOf(record), entry.record && builtInLevelOf(record), durationOf(record)];
  const error = [attributes['exception.type'], attributes['exception.message']].filter(
    (part) => part && part !== label,
  );
  return (
    <>
      <time title={timeText(entry.time, true)}>{timeText(entry.time)}</time>
      <span>{level && <Value field="level" value={levelNameOf(record)} class={`level ${level}`} />}</span>
      <span>{record.service ? <ServiceName name={record.service} /> : brief(serviceOf(entry))}</span>
      <span class="text">
        {logger && <Value field="logger" value={logger} class="logger" />}
        <span class={`message ${level}`}>{brief(label)}</span>
        {error.length > 0 && <span class="fault">{brief(error.join(': '))}</span>}
        <Telling record={record} />
      </span>
      <span class="number">{duration !== undefined && durationText(duration)}</span>
      <TraceLink id={traceId} />
    </>
  );
}

export function Records({ selection, opened }: ViewProps): VNode {
  const { listed, listsSpans, spansLeftOut } = selection;
  return (
    <>
      <div class="row heads record">
        <span>Time</span>
        <span>Level</span>
        <span>Service</span>
        <output>
          {counted(listed.length, listsSpans ? 'span' : 'record')}
          {spansLeftOut > 0 && (
            <>
              {' · '}
              <button type="button" class="id" onClick={() => filterBy('span.kind', '*')}>
                list the {counted(spansLeftOut, 'span')}
              </button>
            </>
          )}
        </output>
        <span class="number">Took</span>
        <span>Trace</span>
      </div>
      <List
        label="Records"
        kind="record"
        rows={listed}
        isReversed
        height={ROW_HEIGHT}
        identify={(entry) => entry}
        opened={opened}
        onOpen={(entry, how) => go({ record: keyOf(entry) }, how)}
        keys={{ t: ({ record }) => record?.traceId && go({ trace: record.traceId }) }}
        draw={(entry) => <RecordRow entry={entry} />}
        empty={NO_MATCH}
      />
    </>
  );
}

export function TraceList({ selection, state }: ViewProps): VNode {
  const sort = state.sort || 'start';
  const rows = useMemo(
    () => sorted(selection.traces.summary(), (trace) => trace[sort as 'start']),
    [selection, selection.done, sort],
  );
  const longest = useMemo(() => rows.reduce((most, { durationMs }) => Math.max(most, durationMs), 0), [rows]);
  return (
    <>
      <div class="row heads trace">
        <Sorter by="start" sort={sort}>
          Time
        </Sorter>
        <Sorter by="errors" sort={sort}>
          Outcome
        </Sorter>
        <output>
          {counted(rows.length, 'trace')}
          {selection.traces.forgotten > 0 && <em> · the latest only; narrow the filter</em>}
        </output>
        <span class="number">
          <Sorter by="spans" sort={sort}>
            Spans
          </Sorter>
        </span>
        <span class="number">
          <Sorter by="durationMs" sort={sort}>
            Duration
          </Sorter>
        </span>
        <span />
        <span>Trace</span>
      </div>
      <List
        key={sort}
        label="Traces"
        kind="trace"
        rows={rows}
        height={ROW_HEIGHT}
        identify={({ traceId }) => traceId}
        onOpen={({ traceId }) => go({ trace: traceId })}
        draw={({ traceId, name, services, start, durationMs, spans, errors }) => (
          <>
            <time title={timeText(start, true)}>{timeText(start)}</time>
            <span class={`level ${errors > 0 ? 'error' : 'success'}`}>{errors > 0 ? 'failed' : 'ok'}</span>
            <span class="text">
              <span class="message">{brief(name)}</span>
              {services.map((service) => (
                <ServiceName key={service} name={service} />
              ))}
            </span>
            <span class="number">{spans || ''}</span>
            <span class="number">{durationText(durationMs)}</span>
            <Meter share={durationMs / longest} class={errors > 0 ? 'error' : ''} />
            <TraceLink id={traceId} />
          </>
        )}
        empty="No record or span that matches has a trace id."
      />
    </>
  );
}

export function Errors({ selection }: ViewProps): VNode {
  const rows = useMemo(() => selection.bugs.summary(), [selection, selection.done]);
  const { withoutException, forgotten } = selection.bugs;
  const total = rows.reduce((sum, { count }) => sum + count, 0);
  return (
    <>
      <div class="row heads">
        <output>
          {counted(total, 'error')} in {counted(rows.length, 'bug')}
          {withoutException > 0 && `, and ${counted(withoutException, 'error record')} without an exception`}
          <Forgotten count={forgotten} />
        </output>
      </div>
      <List
        label="Errors"
        kind="bug"
        rows={rows}
        height={3 * ROW_HEIGHT}
        identify={({ fingerprint }) => fingerprint}
        onOpen={({ fingerprint }) => filterBy('exception.fingerprint', fingerprint, false, toView('records'))}
        keys={{ t: ({ traceId }) => traceId && go({ trace: traceId }) }}
        draw={({ count, type, message, services, common, firstSeen, lastSeen, traceId }) => (
          <>
            <strong>{count.toLocaleString('en')}×</strong>
            <span class="text">
              {type && <b class="fault">{brief(type)}</b>}
              <span class="message">{brief(message)}</span>
            </span>
            <span class="text">
              {services.map((service) => (
                <ServiceName key={service} name={service} />
              ))}
              {firstSeen !== undefined && (
                <span class="pair">
                  first {timeText(firstSeen, true).slice(0, -4)} · last {timeText(lastSeen, true).slice(0, -4)}
                </span>
              )}
              <TraceLink id={traceId} />
            </span>
            <span class="text">
              {Object.keys(common).length > 0 && <span class="pair">all have</span>}
              <Pairs fields={common} />
            </span>
          </>
        )}
        empty="No errors match."
      />
    </>
  );
}

const TOP_COLUMNS = { count: 'Count', errors: 'Errors', bytes: 'Bytes', p50: 'p50', p95: 'p95', max: 'Max' };

export function TopList({ selection, state }: ViewProps): VNode {
  const { fields } = useContext(LogContext);
  const { by } = selection.state;
  const sort = (state.sort || 'count') as 'count';
  const summary = useMemo(() => selection.top.summary(), [selection, selection.done]);
  const rows = useMemo(() => sorted(summary.rows, (row) => row[sort]), [summary, sort]);
  const took = (ms: number | null): VNode => <span class="number">{ms !== null && durationText(ms)}</span>;
  return (
    <>
      <div class="toolbar">
        <label>
          Group {summary.counts}s by{' '}
          <input
            list="fields"
            placeholder="statement"
            spellcheck={false}
            value={state.by}
            onInput={({ currentTarget }) => go({ by: currentTarget.value.trim() }, 'replace')}
          />
        </label>
        <datalist id="fields">
          {['service', 'logger', 'level', ...[...fields].sort()].map((name) => (
            <option key={name} value={name} />
          ))}
        </datalist>
        <output>
          {counted(rows.length, 'row')}
          {summary.withoutField > 0 && ` · ${counted(summary.withoutField, summary.counts)} without it`}
          {summary.spansLeftOut > 0 && ' · the filter span.kind=* counts spans'}
          <Forgotten count={summary.forgotten} />
        </output>
      </div>
      <div class="row heads group">
        <span>{brief(by) || 'Statement'}</span>
        <span />
        {Object.entries(TOP_COLUMNS).map(([name, heading]) => (
          <span key={name} class="number">
            <Sorter by={name} sort={sort}>
              {heading}
            </Sorter>
          </span>
        ))}
      </div>
      <List
        key={sort}
        label="Top"
        kind="group"
        rows={rows}
        height={ROW_HEIGHT}
        identify={({ value }) => String(value)}
        onOpen={({ value }) => filterBy(by || 'msg', value, false, toView('records'))}
        draw={(row) => (
          <>
            <span class="text">
              <span class="message">{brief(row.value) || '(empty)'}</span>
            </span>
            <Meter share={row[sort] / (rows[0]?.[sort] ?? 0)} />
            <span class="number">{row.count.toLocaleString('en')}</span>
            <span class={row.errors > 0 ? 'number fault' : 'number'}>
              {row.errors > 0 && `${row.errors.toLocaleString('en')} · ${rateText(row)}`}
            </span>
            <span class="number">{sizeText(row.bytes)}</span>
            {took(row.p50)}
            {took(row.p95)}
            {took(row.max)}
          </>
        )}
        empty={summary.withoutField > 0 ? 'No record that matches has this field.' : NO_MATCH}
      />
    </>
  );
}
