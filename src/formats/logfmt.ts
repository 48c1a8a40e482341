import type { AnyValue } from '@opentelemetry/api-logs';
import { quoteJson } from '../record/capture/json-text.js';
import { freeKey } from '../record/capture/objects.js';
import { furtherLevelOf, levelOf } from '../record/levels.js';
import { envelopeOf, type Schema, serviceNameOf, timeText, traceFlagsText } from './envelope.js';
import { type Format, textFormat } from './format.js';
import { textOf } from './json-value.js';

const NEEDS_QUOTES = /^$|[\s="\\\p{C}]/u;
const NOT_IN_KEYS = /[\s="\\\p{C}]/gu;

function valueText(value: AnyValue): string {
  if (typeof value !== 'object' || value === null) return String(value);
  const json = textOf(value);
  return value instanceof Uint8Array ? json.slice(1, -1) : json;
}

/** `key=value` lines with the JSON line's fields. Nested objects get dotted keys; arrays are quoted JSON. */
export function logfmtFormat(schema?: Schema): Format {
  const { keys, time, levelValue, resourceFields, arrange } = envelopeOf(schema);
  return textFormat((record) => {
    const used: Record<string, true> = Object.create(null);
    const pairs: string[] = [];
    const add = (key: string | undefined, value: AnyValue): void => {
      if (key === undefined || value === undefined) return;
      const isMap =
        typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Uint8Array);
      const fields = isMap ? Object.entries(value) : [];
      for (const [inner, each] of fields) add(`${key}.${inner}`, each);
      if (fields.length > 0) return;
      const name = freeKey(used, key.replace(NOT_IN_KEYS, '_'), pairs.length);
      const text = valueText(value);
      used[name] = true;
      pairs.push(`${name}=${NEEDS_QUOTES.test(text) ? quoteJson(text) : text}`);
    };
    add(keys.time, time === 'epoch' ? record.time : timeText(record.time, time));
    add(keys.epoch, record.time);
    add(
      keys.level,
      levelValue(
        levelOf(record.severityNumber, record.severityText),
        furtherLevelOf(record.severityNumber, record.severityText),
      ),
    );
    add(keys.service, serviceNameOf(record.resource));
    add(keys.logger, record.instrumentationScope.name || undefined);
    for (const [key, value] of Object.entries(resourceFields(record.resource))) add(key, value);
    add(keys.msg, record.body);
    add(keys.event_name, record.eventName);
    add(keys.trace_id, record.spanContext?.traceId);
    add(keys.span_id, record.spanContext?.spanId);
    add(keys.trace_flags, record.spanContext && traceFlagsText(record.spanContext.traceFlags));
    for (const [key, value] of Object.entries(arrange(record.attributes))) add(key, value);
    add(keys.dropped_attributes, record.droppedAttributesCount || undefined);
    return pairs.join(' ');
  });
}
