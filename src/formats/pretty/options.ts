import {
  aBoolean,
  aCount,
  aFunction,
  aString,
  type Check,
  type Checks,
  listOf,
  mapOf,
  must,
  objectOr,
  oneOf,
  refuse,
  shape,
} from '../../options/check.js';
import { aTimeZone } from '../../options/quantities.js';
import type { LevelName } from '../../record/levels.js';
import { aColor, type Color } from './colors.js';
import { LEVELS, ROLES, THEME_NAMES, type Theme, type ThemeName } from './themes.js';
import { TIME_PRESETS, type TimePreset } from './time.js';

const PARTS = ['time', 'level', 'trace', 'service', 'logger', 'badges', 'attributes', 'caller', 'stack'] as const;

/** Which parts of a record are shown. */
export type Parts = Partial<Record<(typeof PARTS)[number], boolean>>;

/** A record as the renderer reads it. */
export interface PrettyRecord {
  /** Epoch milliseconds. */
  readonly time: number | undefined;
  readonly level: LevelName;
  /** The name of a level of the `levels` option. `level` is then the built-in one of its range. */
  readonly levelName?: string;
  /** An event's name. */
  readonly event?: string;
  readonly service: string | undefined;
  readonly logger: string;
  readonly message: string;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly traceId: string | undefined;
  readonly spanId: string | undefined;
}

/** How one attribute looks as a badge. */
interface BadgeOptions {
  /** Default: a colour that comes from the key and the value. */
  color?: Color;
  /** Default true. */
  showKey?: boolean;
  hidden?: boolean;
}

/** How one logger's name looks. */
export interface LoggerLook {
  color?: Color;
  /** Goes before the name. */
  symbol?: string;
}

/** How pretty output looks. */
export interface PrettyOptions {
  /** Default: on a terminal, unless FORCE_COLOR, NO_COLOR or TERM=dumb says otherwise. */
  colors?: boolean;
  theme?: ThemeName | Theme;
  /** Default `time`. */
  time?: TimePreset | ((time: Date) => string);
  /** An IANA zone. Default: the machine's, and UTC for `iso`. */
  timeZone?: string;
  /** The columns to wrap at. Default: the terminal's; other outputs are not wrapped. */
  width?: number;
  /** Switches parts off. All but `service` are on by default. A function is asked for each record. */
  show?: Parts | ((record: PrettyRecord) => Parts | undefined);
  /** Gives the row for a stack frame, such as `at pay (/app/pay.js:3:9)`, which is safe to print. An empty one hides it. */
  frame?: (frame: string) => string;
  /** By attribute key. An attribute named here is a badge even if it is not bound. */
  badges?: Record<string, BadgeOptions>;
  /** By logger name or pattern, such as `db.*`. Of those that fit a logger, the later wins. */
  loggers?: Record<string, LoggerLook>;
  /** Shows all that is otherwise folded or hidden: routine fields, frames and long values. Default: in files only. */
  expand?: boolean;
  /** Replaces the line. It gets the record, with all its text made safe to print, and the usual output. */
  format?: (record: PrettyRecord, line: string) => string;
}

function keyed(keys: readonly string[], check: Check): Check {
  return shape(Object.fromEntries(keys.map((key) => [key, check])));
}

const aTheme: Check = (value, name) => {
  const words = keyed(
    LEVELS,
    must('a string', (each) => typeof each === 'string'),
  );
  const colors = keyed([...LEVELS, ...ROLES], aColor);
  const checks = { extends: oneOf(THEME_NAMES), symbols: words, labels: words, colors, palette: listOf(aColor) };
  objectOr(shape<Theme>(checks), oneOf(THEME_NAMES))(value, name);
  if ((value as Theme).palette?.length === 0) refuse(`${name}.palette`, 'must hold a colour');
};

/** The checks for `PrettyOptions`. */
export const PRETTY_CHECKS: Checks<PrettyOptions> = {
  colors: aBoolean,
  theme: aTheme,
  time: (value, name) => typeof value === 'function' || oneOf(TIME_PRESETS)(value, name),
  timeZone: aTimeZone,
  width: aCount,
  show: (value, name) => typeof value === 'function' || keyed(PARTS, aBoolean)(value, name),
  frame: aFunction,
  badges: (value, name) =>
    mapOf(shape<BadgeOptions>({ color: aColor, showKey: aBoolean, hidden: aBoolean }))(value, name),
  loggers: (value, name) => mapOf(shape<LoggerLook>({ color: aColor, symbol: aString }))(value, name),
  expand: aBoolean,
  format: aFunction,
};
