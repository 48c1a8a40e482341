import { definedIn } from '../../options/check.js';
import { loggerPattern } from '../../options/wildcard.js';
import { reasonOf, warnOnce } from '../../platform/warn.js';
import type { Fields } from '../../record/capture/objects.js';
import { colorDepth } from './colors.js';
import { durationText, isDuration } from './duration.js';
import { drawError, errorParts, isErrorValue } from './errors.js';
import type { Layout } from './layout.js';
import { MAX_ROWS, type Part, rowCount, withinRows } from './layout.js';
import type { LoggerLook, Parts, PrettyOptions, PrettyRecord } from './options.js';
import { type Pieces, piecesOf } from './pieces.js';
import { fits, shortened, visible, visibleLines, widthOf, wrapped } from './text.js';
import { dimmed, isQuiet, type Style, styleOf } from './themes.js';
import { clock } from './time.js';
import { block, filled, isMap, keyText, labelled, MAX_DEPTH, MIN_WIDTH } from './values.js';
import { GROUP, VIEW } from './views.js';

/** What is known about the place that output goes to. */
export interface Display {
  readonly isTerminal: boolean;
  /** It may be a log file, and the only copy: FORCE_COLOR does not colour it, and by default nothing is folded. */
  readonly staysPlain?: boolean;
  /** The current width, where there is one. */
  columns(): number | undefined;
}

const MAX_BADGE_LENGTH = 48;
const MAX_GROUP_DEPTH = 8;
/** From this many milliseconds on, a number is hard to read as a duration. */
const LONG_DURATION_MS = 10_000;
const IN_MILLISECONDS = /[._]ms$|[a-z]Ms$/;

function safeCopy(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return visible(value);
  if (depth > MAX_DEPTH) return '[truncated]';
  if (Array.isArray(value)) return value.map((item) => safeCopy(item, depth + 1));
  if (!isMap(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [visible(key), safeCopy(item, depth + 1)]));
}

/** A faulty function among the options costs its effect, not the record. */
function guarded<Result>(option: string, call: () => Result, fallback: Result): Result {
  try {
    const result = call();
    if (typeof result === typeof fallback) return result;
    warnOnce(`the pretty ${option} function must return a ${typeof fallback}`);
  } catch (thrown) {
    warnOnce(`the pretty ${option} function failed: ${reasonOf(thrown)}`);
  }
  return fallback;
}

/** Draws records for people to read. Every line but a record's first is indented, so no record can be forged. */
export class Renderer {
  readonly style: Style;
  private readonly dimStyle: Style;
  private readonly partsOf: (record: PrettyRecord) => Parts;
  private readonly frame: Layout['frame'];
  private readonly expands: boolean;
  private readonly looks: readonly (readonly [fits: (logger: string) => boolean, look: LoggerLook])[];
  private readonly clock: (time: number) => string;

  constructor(
    private readonly options: PrettyOptions,
    private readonly display: Display,
  ) {
    const { colors = display.staysPlain ? false : undefined, theme = 'default', time = 'time', show, frame } = options;
    const depth = colorDepth(colors, display.isTerminal);
    this.style = styleOf(theme, depth);
    this.dimStyle = dimmed(this.style);
    const parts = { ...show };
    this.partsOf =
      typeof show === 'function' ? (record) => guarded('show', () => ({ ...show(record) }), {}) : () => parts;
    this.frame = frame && ((text) => guarded('frame', () => frame(text), text));
    this.expands = options.expand ?? display.staysPlain === true;
    this.looks = Object.entries(options.loggers ?? {}).map(([pattern, look]) => [
      loggerPattern(pattern),
      definedIn(look),
    ]);
    this.clock =
      typeof time === 'function'
        ? (at) => guarded('time', () => time(new Date(at)), '')
        : clock(time, options.timeZone);
  }

  /** One record, without the final newline. `boundKeys` name the attributes that are badges. */
  render(record: PrettyRecord, boundKeys: readonly string[] = []): string {
    const line = this.draw(record, boundKeys);
    const { format } = this.options;
    return format ? guarded('format', () => format(safeCopy(record) as PrettyRecord, line), line) : line;
  }

  private draw(record: PrettyRecord, boundKeys: readonly string[]): string {
    const { level, attributes } = record;
    const show = this.partsOf(record);
    const style = isQuiet(level) ? this.dimStyle : this.style;
    const width = Math.max(this.options.width ?? (this.display.columns() || Infinity), 2 * MIN_WIDTH);
    const time = show.time === false || record.time === undefined ? '' : this.clock(record.time);
    // A narrow terminal cannot spare the columns below the time.
    const indent = time === '' || time.length > Math.min(width / 8, 16) ? 2 : widthOf(time) + 1;
    const layout = {
      style,
      width: width - indent - 2,
      showsFrames: show.stack !== false,
      frame: this.frame,
      expands: this.expands,
    };
    const pieces = piecesOf(record, layout, show);
    const { words, blocks } = this.fields(attributes, pieces.taken, new Set(boundKeys), layout, show);
    const start = this.start(record, time, style, show) + pieces.label;
    const [message, flow] = openingOf(record, start, pieces, words, width, layout);
    if (message.length + flow.length + blocks.length + pieces.drawing.length + pieces.error.length === 1) {
      return flow[0] as string;
    }
    const parts = [message, flow, ...blocks];
    const most = this.expands ? Infinity : MAX_ROWS;
    const error = withinRows(pieces.error, most - Math.min(rowCount(parts), MAX_ROWS / 4), style.muted);
    const rows = withinRows(parts, most - error.length, style.muted).concat(error);
    const margin = `\n${' '.repeat(indent)}`;
    return [rows.join(`${margin}${style[level]('│')} `)].concat(pieces.drawing).join(margin);
  }

  /** The time, level, trace, group depth and origin, with a space after each. */
  private start(
    { level, levelName, traceId, service, logger, attributes }: PrettyRecord,
    time: string,
    style: Style,
    show: Parts,
  ): string {
    let start = time && `${style.muted(time)} `;
    if (show.level !== false && style.tags[level])
      start += `${levelName ? style.tagOf(level, levelName) : style.tags[level]} `;
    if (show.trace !== false && traceId) start += `${style.stable(traceId)(visible(traceId.slice(0, 8)))} `;
    const groups = attributes[GROUP];
    if (Array.isArray(groups)) start += style.muted('┆ '.repeat(Math.min(groups.length, MAX_GROUP_DEPTH)));
    if (show.service && service) start += `${style.stable(service)(`${visible(service)}${logger ? '' : ':'}`)} `;
    return show.logger !== false && logger ? `${start}${this.loggerText(logger, style)} ` : start;
  }

  private loggerText(logger: string, style: Style): string {
    const own: LoggerLook = {};
    for (const [isFor, look] of this.looks) if (isFor(logger)) Object.assign(own, look);
    const paint = own.color === undefined ? style.logger : style.paint(own.color);
    return paint(visible(own.symbol ? `${own.symbol} ${logger}:` : `${logger}:`));
  }

  /** Badges and small attributes as words, and large attributes as blocks of rows. */
  private fields(
    attributes: Readonly<Fields>,
    taken: readonly string[],
    bound: ReadonlySet<string>,
    layout: Layout,
    show: Parts,
  ) {
    const { options } = this;
    const { style, width } = layout;
    const badges: string[] = [];
    const words: string[] = [];
    const blocks: Part[] = [];
    for (const key of Object.keys(attributes)) {
      const value = attributes[key];
      const look = options.badges && Object.hasOwn(options.badges, key) ? options.badges[key] : undefined;
      if (value === undefined || (look === undefined && taken.includes(key))) continue;
      if (look !== undefined || bound.has(key)) {
        if (look?.hidden || show.badges === false) continue;
        const text = typeof value === 'object' ? undefined : String(value);
        if (text !== undefined && text.length <= MAX_BADGE_LENGTH) {
          const usual = style === this.dimStyle ? style.muted : style.stable(key + text);
          const paint = look?.color === undefined ? usual : style.paint(look.color);
          const word = paint(visible(look?.showKey === false ? `[${text}]` : `[${key}=${text}]`));
          if (fits(word, width) && badges.push(word)) continue;
        }
      } else if (show.attributes === false) continue;
      if (isErrorValue(value)) {
        for (const part of errorParts(`${keyText(key)}: `, drawError(value, layout), layout)) blocks.push(part);
        continue;
      }
      const word = labelled(`${keyText(key)}=`, value, style, width);
      if (word === undefined) blocks.push(block(`${keyText(key)}: `, value, style, width));
      else words.push(word);
      if (isDuration(value) && value >= LONG_DURATION_MS && IN_MILLISECONDS.test(key)) {
        words.push(style.muted(`(${durationText(value)})`));
      }
    }
    return { words: badges.length > 0 ? badges.concat(words) : words, blocks };
  }
}

/** The rows of the message but its last, and the rows on which that and the small attributes flow. */
function openingOf(
  { level, attributes }: PrettyRecord,
  start: string,
  { message, isHeading, query, lead, trail }: Pieces,
  attributeWords: readonly string[],
  width: number,
  { style, width: inner }: Layout,
): [Part, Part] {
  const isLoud = level === 'error' || level === 'fatal' || attributes[VIEW] === 'group';
  const paint = isQuiet(level) ? style.muted : !isLoud ? String : isHeading ? style.heading : style.bold;
  const lines = messageLines(message, start, width, inner).map((line) => paint(line));
  lines[0] = lines[0] ? start + lines[0] : start.trimEnd();
  const lastWidth = lines.length === 1 ? width : inner;
  let last = lines.pop() as string;
  if (query !== '') last += style.muted(shortened(visible(query), lastWidth - widthOf([last, ...lead].join(' '))));
  return [lines, filled(last, lead.concat(attributeWords, trail), inner, lastWidth)];
}

/** The first line shares its row with `start`; it is empty if that leaves too little room. */
function messageLines(message: string, start: string, width: number, inner: number): string[] {
  const lines = message.includes('\n') ? visibleLines(message) : [visible(message)];
  if (width === Infinity) return lines;
  const room = width - widthOf(start);
  if (room < MIN_WIDTH && !fits(lines[0] as string, room)) lines.unshift('');
  return lines.flatMap((line, index) => wrapped(line, inner, index === 0 ? room : inner));
}
