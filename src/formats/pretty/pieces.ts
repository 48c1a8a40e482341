import { isColor } from './colors.js';
import { durationText, isDuration } from './duration.js';
import { drawError, errorParts } from './errors.js';
import { relativePaths } from './frames.js';
import type { Layout, Part } from './layout.js';
import { mainError } from './main-error.js';
import type { Parts, PrettyRecord } from './options.js';
import { hasGeneratedId, requestRowOf } from './requests.js';
import { tableLines } from './table.js';
import { visible } from './text.js';
import type { Style } from './themes.js';
import { isMap } from './values.js';
import { boxLines, diffLines, GROUP, VIEW } from './views.js';

const EXCEPTION_KEYS = ['exception.type', 'exception.message', 'exception.stacktrace', 'exception.details'];
const CALLER_KEYS = ['code.file.path', 'code.line.number', 'code.column.number', 'code.function.name'];

/** What a record is drawn from, besides the start of its first line and its ordinary attributes. */
export interface Pieces {
  label: string;
  message: string;
  /** Whether the message is an error's heading. */
  isHeading?: true;
  /** Continues the message as far as its row has room. */
  query: string;
  /** What goes between the message and the attributes. */
  readonly lead: string[];
  /** What goes after the attributes. */
  readonly trail: string[];
  /** Attributes that are drawn in a way of their own, or not at all. */
  readonly taken: string[];
  drawing: string[];
  error: Part[];
}

function statusText(status: number, style: Style): string {
  return style[status >= 500 ? 'error' : status >= 400 ? 'warn' : status >= 300 ? 'logger' : 'success'](String(status));
}

function addSummary(pieces: Pieces, record: PrettyRecord, { style }: Layout, show: Parts): void {
  const row = requestRowOf(record);
  if (row !== undefined) {
    pieces.message = row.message;
    pieces.query = row.query ?? '';
    pieces.taken.push(...row.taken);
    if (row.status !== undefined) pieces.lead.push(statusText(row.status, style));
  }
  const duration = row?.durationMs ?? record.attributes.duration_ms;
  if (isDuration(duration) && (row !== undefined || show.attributes !== false)) {
    pieces.lead.push((row?.status === undefined ? style.number : style.muted)(durationText(duration)));
    pieces.taken.push('duration_ms');
  }
  if (record.traceId && show.trace !== false && hasGeneratedId(record)) pieces.taken.push('request.id');
}

function addView(pieces: Pieces, { attributes, message, level }: PrettyRecord, layout: Layout): void {
  const { style, width } = layout;
  const { taken } = pieces;
  const { [VIEW]: view, title = '', rows, badge, color } = attributes;
  const ownColor = isColor(color) ? color : style.colorOf(level);
  if (view === 'box' && typeof title === 'string') {
    pieces.drawing = boxLines(message, title, style.paint(ownColor), layout);
    pieces.message = '';
    taken.push(VIEW, 'title', ...(isColor(color) ? ['color'] : []));
  } else if (view === 'table' && (Array.isArray(rows) || isMap(rows))) {
    pieces.drawing = tableLines(rows, style, width);
    taken.push(VIEW, 'rows');
  } else if (view === 'diff') {
    pieces.drawing = diffLines(attributes.before, attributes.after, layout);
    taken.push(VIEW, 'before', 'after');
  } else if (view === 'badge' && typeof badge === 'string') {
    const paint = style.paint(ownColor, 'inverse');
    pieces.label = `${style.bare === undefined ? `[${visible(badge)}]` : paint(` ${visible(badge)} `)} `;
    taken.push(VIEW, 'badge', 'color');
  } else if (view === 'group') {
    taken.push(VIEW);
  }
}

/** An error's text is shown once, also where the message is that text or ends in it. */
function addError(pieces: Pieces, { attributes, message }: PrettyRecord, layout: Layout): void {
  const error = mainError(attributes);
  if (error === undefined) return;
  pieces.taken.push(...EXCEPTION_KEYS, ...(layout.expands ? [] : ['exception.fingerprint']));
  const drawn = drawError(error, layout);
  const { type, message: said } = error;
  const mayMerge = !layout.expands && pieces.drawing.length === 0;
  if (mayMerge && [said, type, drawn.heading].includes(message)) {
    pieces.message = drawn.heading;
    pieces.isHeading = true;
    pieces.trail.push(...drawn.words);
    pieces.error = drawn.below;
  } else {
    const isSaid = mayMerge && drawn.heading === `${type}: ${said}` && message.endsWith(`: ${said}`);
    pieces.error = errorParts('', isSaid ? { ...drawn, heading: String(type) } : drawn, layout);
  }
}

function addCaller(pieces: Pieces, { attributes }: PrettyRecord, { style }: Layout, show: Parts): void {
  const { 'code.file.path': file, 'code.line.number': line, 'code.function.name': name } = attributes;
  if (typeof file !== 'string' || typeof line !== 'number') return;
  const place = `${relativePaths(file)}:${line}`;
  const text = typeof name === 'string' ? `at ${name} (${place})` : `at ${place}`;
  if (show.caller !== false) pieces.trail.push(style.muted(visible(text)));
  pieces.taken.push(...CALLER_KEYS);
}

/** Draws what has a look of its own: a request, a duration, a helper's view, the exception and the caller. */
export function piecesOf(record: PrettyRecord, layout: Layout, show: Parts): Pieces {
  const { message } = record;
  const pieces: Pieces = { label: '', message, query: '', lead: [], trail: [], taken: [], drawing: [], error: [] };
  if (!layout.expands) addSummary(pieces, record, layout, show);
  if (Array.isArray(record.attributes[GROUP])) pieces.taken.push(GROUP);
  if (record.attributes[VIEW] !== undefined) addView(pieces, record, layout);
  addError(pieces, record, layout);
  addCaller(pieces, record, layout, show);
  return pieces;
}
