import type { VNode } from 'preact';
import { withoutColors } from '../../formats/format.js';
import { durationText } from '../../formats/pretty/duration.js';
import { packageOf } from '../../formats/pretty/frames.js';
import { visible, visibleLines } from '../../formats/pretty/text.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { textOf } from '../query/fields.js';
import {
  builtInLevelOf,
  durationOf,
  type Entry,
  fieldsOf,
  isSpan,
  levelNameOf,
  messageOf,
  withOrigin,
} from '../query/index.js';
import { attributeName, LEAKED } from '../records/entry.js';
import { brief, Link, timeText } from './parts.js';
import { filterBy, go, type State } from './state.js';

const MAX_FIELDS = 500;
const MAX_LENGTH = 100_000;
const STACK = 'exception.stacktrace';

/** Text with its line breaks. */
function linesOf(text: string): string[] {
  return visibleLines(withoutColors(text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text));
}

/** Values by the dotted path that a filter knows them by. The items of a list of plain values share its path. */
function leavesOf(fields: Fields, prefix = ''): [path: string, value: unknown][] {
  return Object.entries(fields).flatMap(([key, value]): [string, unknown][] => {
    if (isObject(value) && Object.keys(value).length > 0) return leavesOf(value, `${prefix}${key}.`);
    const items = Array.isArray(value) && value.length > 0 ? value : value === undefined ? [] : [value];
    return items.map((item) => [prefix + key, item]);
  });
}

function FieldTable({ title, fields }: { title?: string; fields: Fields }): VNode | null {
  const leaves = leavesOf(fields);
  if (leaves.length === 0) return null;
  return (
    <>
      {title && <h3>{title}</h3>}
      <dl>
        {leaves.slice(0, MAX_FIELDS).map(([path, value], at) => {
          const wanted = typeof value === 'object' && value !== null ? '*' : value;
          return (
            <div key={at}>
              <dt>{leaves[at - 1]?.[0] !== path && visible(path)}</dt>
              <dd>
                <button
                  type="button"
                  class={`value ${typeof value}`}
                  title="Filter by this value"
                  onClick={({ altKey }) => getSelection()?.isCollapsed !== false && filterBy(path, wanted, altKey)}
                >
                  {linesOf(textOf(value)).join('\n') || '""'}
                </button>
                <button
                  type="button"
                  class="exclude"
                  aria-label={`Leave out this ${brief(path)}`}
                  title="Leave out this value"
                  onClick={() => filterBy(path, wanted, true)}
                >
                  ≠
                </button>
              </dd>
            </div>
          );
        })}
      </dl>
      {leaves.length > MAX_FIELDS && <p class="pair">{leaves.length - MAX_FIELDS} more are in the JSON.</p>}
    </>
  );
}

/** All that one record or span holds. */
export function Details({ entry, state }: { entry: Entry; state: State }): VNode {
  const { record = { body: entry.text, attributes: {} } } = entry;
  const { service, logger, traceId, spanId, eventName, body, attributes, droppedAttributes } = record;
  const [level, duration] = [levelNameOf(record), durationOf(record)];
  const [stack, leaked] = [attributes[STACK], attributes[LEAKED] ?? record.origin?.[LEAKED]];
  const all = Object.entries(withOrigin(record)).filter(([key, value]) => key !== STACK || typeof value !== 'string');
  const part = (isOwn: boolean): Fields =>
    Object.fromEntries(
      all
        .filter(([key]) => Object.hasOwn(attributes, key) === isOwn)
        .map(([key, value]) => [attributeName(key), value]),
    );
  return (
    <aside class="details" aria-label="Details">
      <div class="toolbar">
        <span class={`level ${builtInLevelOf(record)}`}>{isSpan(record) ? 'span' : level}</span>
        <output>
          {timeText(entry.time, true)}
          {duration !== undefined && ` · ${durationText(duration)}`}
        </output>
        <button type="button" class="button" aria-label="Close" title="Close (Esc)" onClick={() => go({ record: '' })}>
          ×
        </button>
      </div>
      <h2>{linesOf(messageOf(record)).join('\n')}</h2>
      <p class="actions">
        {traceId && !state.trace && (
          <Link to={{ trace: traceId }} class="button">
            Show the trace
          </Link>
        )}
        <button type="button" class="button" onClick={() => navigator.clipboard.writeText(textOf(fieldsOf(record)))}>
          Copy as JSON
        </button>
      </p>
      {leaked !== undefined && (
        <p class="warning">
          A secret arrived in clear in {brief([leaked].flat().join(', '))}. It is masked here, but any other backend
          would have got it.
        </p>
      )}
      {typeof stack === 'string' && (
        <pre class="stack">
          {linesOf(stack).map((line, at) => (
            <span key={at} class={!line.startsWith(' ') ? 'fault' : packageOf(line.trim()) === undefined ? '' : 'pair'}>
              {`${line}\n`}
            </span>
          ))}
        </pre>
      )}
      <FieldTable title="Attributes" fields={part(true)} />
      <FieldTable
        title={isSpan(record) ? 'Span' : 'Record'}
        fields={{
          msg: entry.record && body,
          level: entry.record && level,
          service,
          logger,
          event_name: eventName,
          trace_id: traceId,
          span_id: spanId,
          dropped_attributes: droppedAttributes,
        }}
      />
      <FieldTable title="Resource" fields={part(false)} />
      {entry.source && (
        <p class="pair">
          {brief(entry.source)}:{entry.lineNumber}
        </p>
      )}
    </aside>
  );
}
