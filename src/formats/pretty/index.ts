import { shape } from '../../options/check.js';
import { freeKey } from '../../record/capture/objects.js';
import { levelOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { namesOf } from '../../record/plain-record.js';
import { serviceNameOf } from '../envelope.js';
import { type Format, textFormat } from '../format.js';
import { PRETTY_CHECKS, type PrettyOptions, type PrettyRecord } from './options.js';
import { type Display, Renderer } from './renderer.js';

export { PRETTY_CHECKS, type PrettyOptions, type PrettyRecord } from './options.js';
export type { Display } from './renderer.js';

/** The check for a `pretty` option. */
export function checkPretty(value: unknown, name: string): void {
  shape(PRETTY_CHECKS)(value, name);
}

/** A body as a message. A structured one joins the attributes instead, where it is drawn like any value. */
export function withBody(body: unknown, attributes: PrettyRecord['attributes'], eventName: string | undefined) {
  const isStructured = typeof body === 'object' && body !== null;
  const text = isStructured ? '' : String(body ?? '');
  let all = isStructured ? { [freeKey(attributes, 'body')]: body, ...attributes } : attributes;
  if (eventName && text) all = { [freeKey(all, 'event_name')]: eventName, ...all };
  return { message: text || (eventName ?? ''), attributes: all };
}

/** A record as the renderer reads it. */
export function prettyRecordOf(record: LogRecord): PrettyRecord {
  const { droppedAttributesCount: dropped, attributes, spanContext } = record;
  return {
    time: record.time,
    level: levelOf(record.severityNumber, record.severityText),
    ...namesOf(record),
    service: serviceNameOf(record.resource),
    logger: record.instrumentationScope.name,
    ...withBody(record.body, dropped ? { ...attributes, dropped_attributes: dropped } : attributes, record.eventName),
    traceId: spanContext?.traceId,
    spanId: spanContext?.spanId,
  };
}

/** Records for people to read: one line each, and more for errors and large values. */
export function prettyFormat(options: PrettyOptions, display: Display): Format {
  let renderer: Renderer | undefined;
  return textFormat((record) => {
    renderer ??= new Renderer(options, display);
    return renderer.render(prettyRecordOf(record), record.inheritedKeys);
  });
}
