import type { Fields } from '../../record/capture/objects.js';
import { isColor } from './colors.js';
import { errorLines, mainError, relativePaths } from './errors.js';
import type { Parts, PrettyRecord } from './options.js';
import { visible } from './text.js';
import type { Style } from './themes.js';
import { isMap } from './values.js';
import { boxLines, diffLines, GROUP, tableLines, VIEW } from './views.js';

const EXCEPTION_TEXTS = ['exception.type', 'exception.message', 'exception.stacktrace'];
const EXCEPTION_KEYS = [...EXCEPTION_TEXTS, 'exception.details', 'exception.fingerprint'];
const CALLER_KEYS = ['code.file.path', 'code.line.number', 'code.column.number', 'code.function.name'];

/** What a record is drawn from, besides the start of its first line. */
interface Pieces {
  label: string;
  message: string;
  /** Attributes that are drawn in a way of their own. */
  readonly taken: string[];
  /** Goes at the end of the inline attributes. */
  caller: string;
  drawing: string[];
  error: string[];
}

/** Whether the `exception.*` attributes are there, and are text as the conventions say. */
function hasException(attributes: Readonly<Fields>): boolean {
  const texts = EXCEPTION_TEXTS.map((key) => attributes[key]).filter((value) => value !== undefined);
  return texts.length > 0 && texts.every((value) => typeof value === 'string');
}

/** The attributes that a request's message, such as `GET /users/:id 200`, already shows. */
function saidByMessage(attributes: Readonly<Fields>, message: string): string[] {
  const { 'http.request.method': method, 'http.response.status_code': status, 'url.path': path } = attributes;
  const target = attributes['http.route'] ?? path;
  if (typeof method !== 'string' || typeof target !== 'string' || typeof status !== 'number') return [];
  if (message !== `${method} ${target} ${status}`) return [];
  return ['http.request.method', 'http.route', 'http.response.status_code', ...(target === path ? ['url.path'] : [])];
}

/** Draws the attributes that have a look of their own: a helper's view, the caller and the exception. */
export function piecesOf(
  { attributes, message, level }: PrettyRecord,
  style: Style,
  show: Parts,
  width: number,
): Pieces {
  const taken = saidByMessage(attributes, message);
  const pieces: Pieces = { label: '', message, taken, caller: '', drawing: [], error: [] };
  if (Array.isArray(attributes[GROUP])) taken.push(GROUP);
  const { [VIEW]: view, title = '', rows, badge, color } = attributes;
  if (view === 'box' && typeof title === 'string') {
    pieces.drawing = boxLines(message, title, style[level], style, width);
    pieces.message = '';
    taken.push(VIEW, 'title');
  } else if (view === 'table' && (Array.isArray(rows) || isMap(rows))) {
    pieces.drawing = tableLines(rows, style, width);
    taken.push(VIEW, 'rows');
  } else if (view === 'diff') {
    pieces.drawing = diffLines(attributes.before, attributes.after, style, width);
    taken.push(VIEW, 'before', 'after');
  } else if (view === 'badge' && typeof badge === 'string') {
    const paint = style.paint(isColor(color) ? color : style.colorOf(level), 'inverse');
    pieces.label = `${style.bare === undefined ? `[${visible(badge)}]` : paint(` ${visible(badge)} `)} `;
    taken.push(VIEW, 'badge', 'color');
  } else if (view === 'group') {
    taken.push(VIEW);
  }

  const { 'code.file.path': file, 'code.line.number': line, 'code.function.name': name } = attributes;
  if (typeof file === 'string' && typeof line === 'number') {
    const place = `${relativePaths(file)}:${line}`;
    const text = typeof name === 'string' ? `at ${name} (${place})` : `at ${place}`;
    if (show.caller !== false) pieces.caller = style.muted(visible(text));
    taken.push(...CALLER_KEYS);
  }

  if (hasException(attributes)) {
    pieces.error = errorLines(mainError(attributes), '', style, width, show.stack !== false);
    taken.push(...EXCEPTION_KEYS);
  }
  return pieces;
}
