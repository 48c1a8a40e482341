import { serviceNameOf } from '../../formats/envelope.js';
import { oneLine } from '../../platform/warn.js';
import { levelOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { cutToBytes, textOf } from '../fit-record.js';

const MAX_HEADLINE_BYTES = 500;
const MAX_ATTRIBUTES = 10;
const MAX_ATTRIBUTE_BYTES = 120;
const MAX_FRAMES = 6;
const MAX_CAUSES = 2;

/** What a chat message says about a record. */
export interface Alert {
  /** Level, service and count. It holds nothing that any markup acts on. */
  readonly title: string;
  /** Logged text, for a code block. It holds no backticks, and no control characters but newlines. */
  readonly text: string;
  /** A URL without the characters that end a link in some markup. */
  readonly link: string | undefined;
}

/** The record's message, followed by its error's. */
export function headlineOf({ body, eventName, attributes }: LogRecord): string {
  const message = textOf(body ?? eventName ?? '');
  const [type, detail] = [attributes['exception.type'], attributes['exception.message']];
  const error = [type, detail].flatMap((part) => (part ? [textOf(part)] : [])).join(': ');
  const lines = error && message === detail ? [error] : [message, error].filter(Boolean);
  return lines.map((line) => cutToBytes(line, MAX_HEADLINE_BYTES)).join('\n') || '(no message)';
}

function detailsOf(record: LogRecord): string[] {
  const stack = textOf(record.attributes['exception.stacktrace'] ?? '');
  const frames = stack.split('\n', 200).filter((line) => /^\s+at |^\S*@\S+:\d/.test(line.slice(0, 300)));
  const causes = stack.match(/^Caused by: .*/gm) ?? [];
  const fields = Object.entries({
    time: new Date(record.time).toISOString(),
    logger: record.instrumentationScope.name || undefined,
    trace_id: record.spanContext?.traceId,
  }).filter(([, value]) => value !== undefined);
  const own = Object.entries(record.attributes).filter(([key]) => !key.startsWith('exception.'));
  const shown = [...fields, ...own.slice(0, MAX_ATTRIBUTES)];
  return [
    ...causes.slice(-MAX_CAUSES).map((cause) => cutToBytes(cause, 200)),
    ...frames.slice(0, MAX_FRAMES).map((frame) => `  ${cutToBytes(frame.trim(), 200)}`),
    ...shown.map(([key, value]) => oneLine(cutToBytes(`${key}: ${textOf(value)}`, MAX_ATTRIBUTE_BYTES))),
    ...(own.length > MAX_ATTRIBUTES ? [`and ${own.length - MAX_ATTRIBUTES} more attributes`] : []),
  ];
}

/** Empty if there are none. */
export function repeatsText(repeats: number, before: string): string {
  return repeats > 0 ? `${before}${repeats.toLocaleString('en-US')} more time${repeats > 1 ? 's' : ''}` : '';
}

function titleOf(record: LogRecord, repeats: number): string {
  const level = levelOf(record.severityNumber, record.severityText).toUpperCase();
  const service = serviceNameOf(record.resource)?.slice(0, 60);
  const origin = service ? ` in ${service.replace(/[^\p{L}\p{N}-]+/gu, ' ').trim()}` : '';
  return `${level}${origin}`.trim() + repeatsText(repeats, ', ');
}

function linkOf({ spanContext }: LogRecord, template: string | undefined): string | undefined {
  if (template === undefined || spanContext === undefined) return undefined;
  const url = template.replaceAll('{traceId}', spanContext.traceId).replaceAll('{spanId}', spanContext.spanId);
  return new URL(url).href.replace(/[()|{}'`\\*]/g, (character) => {
    return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  });
}

/** The alert for a record, or for the one that stands for `repeats` folded ones. */
export function alertOf(record: LogRecord, repeats: number, traceUrl: string | undefined): Alert {
  const lines = [...headlineOf(record).split('\n'), ...detailsOf(record)];
  const text = lines.map((line) => (line.startsWith(' ') ? '  ' : '') + oneLine(line)).join('\n');
  // No service has an escape for a backtick inside a code block, so a look-alike takes its place.
  return { title: titleOf(record, repeats), text: text.replaceAll('`', '\u02cb'), link: linkOf(record, traceUrl) };
}
