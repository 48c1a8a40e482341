import { reasonOf, warnOnce } from '../../platform/warn.js';
import type { Fields } from '../../record/capture/objects.js';
import { colorDepth } from './colors.js';
import { errorLines, isErrorValue } from './errors.js';
import type { Parts, PrettyOptions, PrettyRecord } from './options.js';
import { piecesOf } from './pieces.js';
import { fits, visible, visibleLines, widthOf, wrapped } from './text.js';
import { type Style, styleOf } from './themes.js';
import { clock } from './time.js';
import { block, filled, isMap, keyText, labelled, MAX_DEPTH, MIN_WIDTH } from './values.js';
import { GROUP, VIEW } from './views.js';

/** What is known about the place that output goes to. */
export interface Display {
  readonly isTerminal: boolean;
  /** Only the `colors` option colours it, not FORCE_COLOR: it may be a log file. */
  readonly staysPlain?: boolean;
  /** The current width, where there is one. */
  columns(): number | undefined;
}

const MAX_BADGE_LENGTH = 48;
const MAX_GROUP_DEPTH = 8;

function safeCopy(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return visible(value);
  if (depth > MAX_DEPTH) return '[truncated]';
  if (Array.isArray(value)) return value.map((item) => safeCopy(item, depth + 1));
  if (!isMap(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [visible(key), safeCopy(item, depth + 1)]));
}

/** A faulty function among the options costs its effect, not the record. */
function guarded(option: string, call: () => unknown, fallback: string): string {
  try {
    const text = call();
    if (typeof text === 'string') return text;
    warnOnce(`the pretty ${option} function must return a string`);
  } catch (thrown) {
    warnOnce(`the pretty ${option} function failed: ${reasonOf(thrown)}`);
  }
  return fallback;
}

/** Draws records for people to read. Every line but a record's first is indented, so no record can be forged. */
export class Renderer {
  readonly style: Style;
  private readonly show: Parts;
  private readonly clock: (time: number) => string;

  constructor(
    private readonly options: PrettyOptions,
    private readonly display: Display,
  ) {
    const { colors = display.staysPlain ? false : undefined, theme = 'default', time = 'time', show } = options;
    const depth = colorDepth(colors, display.isTerminal);
    this.style = styleOf(theme, depth);
    this.show = { ...show };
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
    const { style } = this;
    const { level, attributes } = record;
    const width = Math.max(this.options.width ?? (this.display.columns() || Infinity), 2 * MIN_WIDTH);
    const time = this.show.time === false || record.time === undefined ? '' : this.clock(record.time);
    const indent = time === '' || time.length > Math.min(width / 6, 16) ? 2 : widthOf(time) + 1;
    const inner = width - indent - 2;
    const pieces = piecesOf(record, style, this.show, inner);
    const { words, blocks } = this.fields(attributes, pieces.taken, boundKeys, inner);
    if (pieces.caller) words.push(pieces.caller);

    const start = this.start(record, time) + pieces.label;
    const paint = level === 'error' || level === 'fatal' || attributes[VIEW] === 'group' ? style.bold : String;
    const lines = messageLines(pieces.message, start, width, inner).map((line) => paint(line));
    lines[0] = lines[0] ? start + lines[0] : start.trimEnd();
    const lastWidth = lines.length === 1 ? width : inner;
    const last = lines.pop() as string;
    const flow = filled(last, words, inner, lastWidth);
    if (lines.length + flow.length + blocks.length + pieces.drawing.length + pieces.error.length === 1) {
      return flow[0] as string;
    }
    const margin = `\n${' '.repeat(indent)}`;
    const text = lines.concat(flow, blocks.flat(), pieces.error).join(`${margin}${style[level]('│')} `);
    return [text].concat(pieces.drawing).join(margin);
  }

  /** The time, level, trace, origin and group depth, with a space after each. */
  private start({ level, traceId, service, logger, attributes }: PrettyRecord, time: string): string {
    const { style, show } = this;
    let start = time && `${style.muted(time)} `;
    if (show.level !== false && style.tags[level]) start += `${style.tags[level]} `;
    if (show.trace !== false && traceId) start += `${style.stable(traceId)(visible(traceId.slice(0, 8)))} `;
    if (show.service && service) start += `${style.stable(service)(`${visible(service)}${logger ? '' : ':'}`)} `;
    if (show.logger !== false && logger) start += `${style.logger(`${visible(logger)}:`)} `;
    const groups = attributes[GROUP];
    return Array.isArray(groups) ? start + style.muted('┆ '.repeat(Math.min(groups.length, MAX_GROUP_DEPTH))) : start;
  }

  /** Badges and small attributes as words, and large attributes as blocks of lines. */
  private fields(attributes: Readonly<Fields>, taken: readonly string[], boundKeys: readonly string[], width: number) {
    const { style, show, options } = this;
    const badges: string[] = [];
    const words: string[] = [];
    const blocks: string[][] = [];
    for (const key of Object.keys(attributes)) {
      const value = attributes[key];
      if (value === undefined || taken.includes(key)) continue;
      const look = options.badges && Object.hasOwn(options.badges, key) ? options.badges[key] : undefined;
      if (look !== undefined || boundKeys.includes(key)) {
        if (look?.hidden || show.badges === false) continue;
        const text = typeof value === 'object' ? undefined : String(value);
        if (text !== undefined && text.length <= MAX_BADGE_LENGTH) {
          const paint = look?.color === undefined ? style.stable(key + text) : style.paint(look.color);
          const word = paint(visible(look?.showKey === false ? `[${text}]` : `[${key}=${text}]`));
          if (fits(word, width) && badges.push(word)) continue;
        }
      } else if (show.attributes === false) continue;
      if (isErrorValue(value)) {
        blocks.push(errorLines(value, `${keyText(key)}: `, style, width, show.stack !== false));
        continue;
      }
      const word = labelled(`${keyText(key)}=`, value, style, width);
      if (word === undefined) blocks.push(block(`${keyText(key)}: `, value, style, width));
      else words.push(word);
    }
    return { words: badges.length > 0 ? badges.concat(words) : words, blocks };
  }
}

/** The first line shares its row with `start`; it is empty if that leaves too little room. */
function messageLines(message: string, start: string, width: number, inner: number): string[] {
  const lines = message.includes('\n') ? visibleLines(message) : [visible(message)];
  if (width === Infinity) return lines;
  const room = width - widthOf(start);
  if (room < MIN_WIDTH && !fits(lines[0] as string, room)) lines.unshift('');
  return lines.flatMap((line, index) => wrapped(line, inner, index === 0 ? room : inner));
}
