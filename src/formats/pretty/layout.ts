import type { Paint } from './colors.js';
import type { Style } from './themes.js';

/** How one record is to be drawn. */
export interface Layout {
  readonly style: Style;
  /** The columns for content, after the margin. */
  readonly width: number;
  readonly showsFrames: boolean;
  /** The application's way to show a frame. */
  readonly frame?: ((frame: string) => string) | undefined;
  /** Nothing is folded, hidden or cut. */
  readonly expands: boolean;
}

/** The most rows of one record, a table aside. */
export const MAX_ROWS = 100;
/** What is left of each long part of a record that has too many rows. */
const LONGEST_PART = 20;
const SHORTEST_PART = 3;

/** Rows that belong together: a message, a large value, the frames of a stack. */
export type Part = readonly string[];

export function rowCount(parts: readonly Part[], longest = Infinity): number {
  return parts.reduce((sum, part) => sum + Math.min(part.length, longest), 0);
}

function cut(rows: Part, most: number, paint: Paint): Part {
  return rows.length <= most ? rows : [...rows.slice(0, most - 1), paint(`… ${rows.length - most + 1} more rows`)];
}

/** The parts in at most `most` rows. The longest are cut first, so that one long text does not push out the rest. */
export function withinRows(parts: readonly Part[], most: number, paint: Paint): Part {
  if (rowCount(parts) <= most) return parts.flat();
  let longest = LONGEST_PART;
  while (longest > SHORTEST_PART && rowCount(parts, longest) > most) longest--;
  const shortened = parts.flatMap((part) => cut(part, longest, paint));
  return cut(shortened, most, paint);
}
