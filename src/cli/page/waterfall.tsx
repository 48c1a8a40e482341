import type { VNode } from 'preact';
import { useContext, useMemo } from 'preact/hooks';
import { durationText } from '../../formats/pretty/duration.js';
import { type Entry, layOutTrace, type WaterfallRow } from '../query/index.js';
import { List } from './list.js';
import { keyOf } from './log.js';
import { brief, counted, Link, LogContext, ServiceName, Telling, timeText, useColor } from './parts.js';
import { isShown } from './selection.js';
import { go, levelsOf, type State } from './state.js';
import { ROW_HEIGHT } from './views.js';

const MAX_INDENTS = 16;
/** More of a folded row's bars than this could not be told apart. */
const MAX_BARS = 300;
const TICKS = [0, 0.25, 0.5, 0.75, 1];

const percent = (share: number): string => `${100 * share}%`;

function Row({ row }: { row: WaterfallRow }): VNode {
  const color = useColor();
  const { kind, depth, name, level, failed, error, service, members, record, totalMs } = row;
  const isRecord = kind === 'record';
  const every = Math.ceil(members.length / MAX_BARS);
  return (
    <>
      <span class="text">
        <span class="guides" style={{ '--depth': Math.min(depth, MAX_INDENTS) }} />
        {(isRecord || failed) && <i class={`dot ${level}`} title={level} />}
        {record.levelName && <span class={`level ${level}`}>{record.levelName}</span>}
        {members.length > 1 && <b class="times">{members.length}×</b>}
        {row.entersService && <ServiceName name={service} />}
        <span class={`message ${isRecord || failed ? level : ''} ${isRecord ? '' : 'work'}`}>{brief(name)}</span>
        {error !== undefined && error !== name && <span class="fault">{brief(error)}</span>}
        {members.length > 1 && !isRecord && <span class="pair">~{durationText(totalMs / members.length)} each</span>}
        {members.length === 1 && <Telling record={record} />}
      </span>
      <span class="number">{!isRecord && durationText(totalMs)}</span>
      <span class={`lane ${color(service)}`}>
        {members
          .filter((_, at) => at % every === 0)
          .map(({ left, width, entry }) =>
            isRecord ? (
              <i key={entry} class={`dot ${level}`} style={{ left: percent(left) }} />
            ) : (
              <i
                key={entry}
                class={failed ? 'bar error' : 'bar'}
                style={{ left: percent(left), width: percent(width) }}
              />
            ),
          )}
      </span>
    </>
  );
}

/** One trace across its services, with its records at their places. */
export function Waterfall({ state, opened }: { state: State; opened: Entry | undefined }): VNode {
  const entries = useContext(LogContext).trace(state.trace);
  const { rows, start, durationMs, services, spans, records, errors, orphans } = useMemo(() => {
    const levels = levelsOf(state);
    return layOutTrace(entries, { unfolds: state.unfold !== '', keeps: (entry) => isShown(levels, entry) });
  }, [entries[0], entries.length, state.unfold, state.levels]);
  const firstOf = ({ members }: WaterfallRow): Entry => members[0]?.entry as Entry;
  const openedRow = opened && rows.find(({ members }) => members.some(({ entry }) => entry === opened));
  // A span's event has no entry of its own in the log, and shows in its span's details.
  const open = (row: WaterfallRow): Entry =>
    entries.includes(firstOf(row))
      ? firstOf(row)
      : firstOf(rows.slice(0, rows.indexOf(row)).findLast(({ depth }) => depth < row.depth) ?? row);
  const facts = [counted(services.length, 'service'), counted(spans, 'span'), counted(records, 'record')];
  return (
    <>
      <div class="toolbar heading">
        <Link to={{ trace: '', unfold: '', record: '' }} class="button">
          ← Back
        </Link>
        <h1>{brief(rows[0]?.name ?? 'Trace')}</h1>
        {rows.length > 0 && <b>{durationText(durationMs)}</b>}
        {errors > 0 && <span class="level error">{errors} failed</span>}
        <output>
          {facts.join(', ')}
          {orphans > 0 && ` · ${counted(orphans, 'span')} whose parent has not arrived`}
        </output>
        <label>
          <input
            type="checkbox"
            checked={state.unfold === ''}
            onChange={() => go({ unfold: state.unfold ? '' : '1' }, 'replace')}
          />{' '}
          Fold repeats
        </label>
      </div>
      <div class="row heads step">
        <span class="text">
          <code>{brief(entries[0]?.record?.traceId ?? state.trace)}</code>
          {rows.length > 0 && <span>{timeText(start, true)}</span>}
        </span>
        <span class="number">Took</span>
        <span class="axis">
          {TICKS.map((share) => (
            <span key={share} style={{ left: percent(share) }}>
              {share === 0 ? '0' : durationText(durationMs * share)}
            </span>
          ))}
        </span>
      </div>
      <List
        label="Waterfall"
        kind="step"
        rows={rows}
        height={ROW_HEIGHT}
        identify={firstOf}
        opened={openedRow && firstOf(openedRow)}
        onOpen={(row, how) => go({ record: keyOf(open(row)) }, how)}
        draw={(row) => <Row row={row} />}
        empty="The page holds nothing of this trace."
      />
    </>
  );
}
