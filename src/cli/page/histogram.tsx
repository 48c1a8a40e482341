import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { durationText } from '../../formats/pretty/duration.js';
import { rangeOf, SEVERITY } from '../../record/levels.js';
import type { Entry } from '../query/index.js';
import { timeText } from './parts.js';
import type { Selection } from './selection.js';
import { go } from './state.js';

const MAX_BUCKETS = 120;
const MIN_BUCKETS = 40;
const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
];
/** From the bottom of a bar up. */
const BANDS = ['error', 'warn', 'info', 'debug'] as const;
/** By OTel's severity range. */
const BAND_OF_RANGE = [3, 3, 2, 1, 0, 0];

function bucketsOf(entries: readonly Entry[], from: number, to: number) {
  const first = from || (entries.find(({ time }) => time > -Infinity)?.time ?? Date.now());
  const last = to ? to - 1 : Math.max(entries.at(-1)?.time ?? 0, first);
  const least = Math.max(last - first, 1) / (MAX_BUCKETS - 2);
  const step = STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  const start = Math.floor(first / step) * step;
  const length = Math.max(Math.floor((last - start) / step) + 1, to ? 1 : MIN_BUCKETS);
  const buckets = Array.from({ length }, () => [0, 0, 0, 0]);
  for (const { time, record } of entries) {
    const counts = buckets[Math.floor((time - start) / step)];
    const band = BAND_OF_RANGE[rangeOf(record?.severity ?? SEVERITY.info)] ?? 2;
    if (counts) counts[band] = (counts[band] as number) + 1;
  }
  return { start, step, buckets };
}

const sum = (counts: readonly number[]): number => counts.reduce((all, count) => all + count, 0);

/** The selection over time, by level. Dragging over it, or the arrows with Shift and then Enter, choose a range. */
export function Histogram({ selection }: { selection: Selection }): VNode {
  const { from, to } = selection.state;
  const { start, step, buckets } = useMemo(
    () => bucketsOf(selection.listed, Number(from), Number(to)),
    [selection, selection.done],
  );
  /** Times, and not positions, since the bars move while records arrive. */
  const [marked, mark] = useState<{ anchor: number; head: number } | undefined>(undefined);
  const end = start + buckets.length * step;
  const within = (time: number): number => Math.min(Math.max(Math.floor(time / step) * step, start), end - step);
  const timeAt = ({ clientX, currentTarget }: PointerEvent): number => {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return within(start + ((clientX - left) / width) * (end - start));
  };
  const [low, high] = marked
    ? [Math.min(marked.anchor, marked.head), Math.max(marked.anchor, marked.head) + step]
    : [0, 0];
  const move = (head: number, extendsRange: boolean): void =>
    mark((before) => ({ anchor: extendsRange && before ? before.anchor : head, head }));
  const choose = (): void => {
    if (marked) go({ from: String(low), to: String(high) });
    mark(undefined);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const direction = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (direction)
      move(within((marked?.head ?? (direction < 0 ? end : start - step)) + direction * step), event.shiftKey);
    if (event.key === 'Enter') choose();
  };

  const isMarked = (at: number): boolean => start + at * step >= low && start + at * step < high;
  const most = Math.max(...buckets.map(sum), 1);
  const totals = BANDS.map((_, band) =>
    sum(buckets.map((counts, at) => (!marked || isMarked(at) ? (counts[band] ?? 0) : 0))),
  );
  const withDate = new Date(start).toDateString() !== new Date().toDateString();
  const label = (time: number): string => timeText(time, withDate).slice(0, step < SECOND ? undefined : -4);
  const caption = marked ? `${label(low)} to ${label(high)}` : `${durationText(step)} a bar`;
  return (
    <section class="histogram">
      <div
        class="bars"
        role="slider"
        tabIndex={0}
        aria-label="Time range"
        aria-valuemin={start}
        aria-valuemax={end}
        aria-valuenow={marked?.head ?? end}
        aria-valuetext={caption}
        onKeyDown={onKeyDown}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          move(timeAt(event), false);
        }}
        onPointerMove={(event) => move(timeAt(event), event.buttons === 1)}
        onPointerUp={choose}
        onPointerLeave={() => mark(undefined)}
        onBlur={() => mark(undefined)}
      >
        {buckets.map((counts, at) => (
          <div key={at} class={isMarked(at) ? 'marked' : ''}>
            {BANDS.map(
              (band, index) =>
                counts[index] !== 0 && (
                  <i key={band} class={band} style={{ height: `${(100 * (counts[index] ?? 0)) / most}%` }} />
                ),
            )}
          </div>
        ))}
      </div>
      <div class="legend">
        <time>{label(start)}</time>
        <span>
          {BANDS.map(
            (band, index) =>
              totals[index] !== 0 && (
                <span key={band}>
                  <i class={`dot ${band}`} /> {totals[index]?.toLocaleString('en')} {band}
                </span>
              ),
          )}
          <span>{caption}</span>
          {(from || to) && (
            <button type="button" class="chip" onClick={() => go({ from: '', to: '' })}>
              Show all times
            </button>
          )}
        </span>
        <time>{label(end)}</time>
      </div>
    </section>
  );
}
