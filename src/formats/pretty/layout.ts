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
