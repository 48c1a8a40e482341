import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** Rows that are drawn beyond each edge. */
const MARGIN = 8;

interface ListProps<Row> {
  label: string;
  /** The class of each row. */
  kind: string;
  rows: readonly Row[];
  /** Whether the last of `rows` is at the top. */
  isReversed?: boolean;
  height: number;
  /** What stays the same for a row while others come and go. */
  identify(row: Row): unknown;
  /** The identity of the row that is open. The keys then open each row that they reach. */
  opened?: unknown;
  onOpen(row: Row, how: 'push' | 'replace'): void;
  /** Further keys, for the row at the cursor. */
  keys?: Record<string, (row: Row) => void>;
  draw(row: Row): ComponentChildren;
  /** What to say when there are no rows. */
  empty: ComponentChildren;
}

/** A list of any length that draws only what is in sight, and works by keyboard. */
export function List<Row>(props: ListProps<Row>): VNode {
  const { rows, isReversed, height, identify, opened, onOpen } = props;
  const box = useRef<HTMLDivElement>(null);
  const [, redraw] = useState<object>();
  const [cursor, setCursor] = useState<unknown>();
  /** The row at the upper edge, which stays in place when others arrive above it. */
  const anchor = useRef<{ identity: unknown; index: number } | undefined>(undefined);
  const rowAt = (index: number): Row | undefined => rows[isReversed ? rows.length - 1 - index : index];
  const indexOf = (identity: unknown): number => {
    const isIt = (row: Row): boolean => identify(row) === identity;
    const found = identity === undefined ? -1 : isReversed ? rows.findLastIndex(isIt) : rows.findIndex(isIt);
    return isReversed && found >= 0 ? rows.length - 1 - found : found;
  };

  const current = opened ?? cursor;
  const scrolled = box.current?.scrollTop ?? 0;
  const anchored = scrolled > 0 || opened !== undefined ? anchor.current : undefined;
  const anchorIndex = indexOf(anchored?.identity);
  const top =
    anchored === undefined ? scrolled : anchorIndex < 0 ? 0 : scrolled + (anchorIndex - anchored.index) * height;
  const first = Math.max(Math.floor(top / height) - MARGIN, 0);
  const count = Math.max(Math.min(Math.ceil(innerHeight / height) + 2 * MARGIN, rows.length - first), 0);

  useLayoutEffect(() => {
    if (box.current && top !== scrolled) box.current.scrollTop = top;
    const index = Math.floor(top / height);
    const row = rowAt(index);
    anchor.current = row === undefined ? undefined : { identity: identify(row), index };
  });
  useLayoutEffect(() => {
    const [list, index] = [box.current, indexOf(current)];
    if (list === null || index < 0) return;
    list.scrollTop = Math.max(Math.min(list.scrollTop, index * height), (index + 1) * height - list.clientHeight);
  }, [current]);
  useLayoutEffect(() => {
    if (!document.activeElement?.matches('input, select')) box.current?.focus();
  }, []);

  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const index = indexOf(current);
    const page = Math.floor((box.current?.clientHeight ?? 0) / height);
    const steps = {
      ArrowDown: 1,
      j: 1,
      ArrowUp: -1,
      k: -1,
      PageDown: page,
      PageUp: -page,
      Home: -Infinity,
      End: Infinity,
    };
    const step: number | undefined = steps[event.key as keyof typeof steps];
    const action = event.key === 'Enter' ? (row: Row) => onOpen(row, 'push') : props.keys?.[event.key];
    if (step === undefined && action === undefined) return;
    event.preventDefault();
    const wanted = index < 0 && Math.abs(step ?? 0) <= 1 ? Math.ceil(top / height) : index + (step ?? 0);
    const row = rowAt(Math.min(Math.max(wanted, 0), rows.length - 1));
    if (row === undefined) return;
    setCursor(() => identify(row));
    if (action) action(row);
    else if (opened !== undefined) onOpen(row, 'replace');
  };

  const drawn = Array.from({ length: count }, (_, at) => rowAt(first + at) as Row);
  return (
    <div
      ref={box}
      class="list"
      role="listbox"
      tabIndex={0}
      aria-label={props.label}
      aria-activedescendant={drawn.some((row) => identify(row) === current) ? 'current-row' : undefined}
      onScroll={() => redraw({})}
      onKeyDown={onKeyDown}
    >
      {rows.length === 0 && <p class="nothing">{props.empty}</p>}
      <div style={{ height: `${rows.length * height}px`, paddingTop: `${first * height}px` }}>
        {drawn.map((row, at) => (
          // biome-ignore lint/a11y: the list has the focus and takes the keys
          <div
            key={identify(row)}
            id={identify(row) === current ? 'current-row' : undefined}
            role="option"
            class={`row ${props.kind}`}
            aria-selected={identify(row) === current}
            aria-posinset={first + at + 1}
            aria-setsize={rows.length}
            style={{ height: `${height}px` }}
            onClick={() => {
              setCursor(() => identify(row));
              onOpen(row, 'push');
            }}
          >
            {props.draw(row)}
          </div>
        ))}
      </div>
    </div>
  );
}
