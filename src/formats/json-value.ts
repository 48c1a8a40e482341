import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { ByteWriter, base64, fromUtf8 } from '../platform/byte-writer.js';
import { enclose, writeJsonNumber, writeJsonString } from '../record/capture/json-text.js';

/** Writes `,"name":value` for each field. */
export function writeJsonFields(out: ByteWriter, fields: AnyValueMap): void {
  for (const key of Object.keys(fields)) {
    const value = fields[key];
    if (value === undefined) continue;
    out.byte(0x2c);
    writeJsonString(out, key);
    out.byte(0x3a);
    writeJsonValue(out, value);
  }
}

/** Writes an OTel value as JSON. Bytes become base64. */
export function writeJsonValue(out: ByteWriter, value: AnyValue): void {
  const start = out.length;
  if (typeof value === 'string') {
    writeJsonString(out, value);
  } else if (typeof value === 'number') {
    writeJsonNumber(out, value);
  } else if (typeof value !== 'object' || value === null) {
    out.ascii(value === true ? 'true' : value === false ? 'false' : 'null');
  } else if (Array.isArray(value)) {
    for (const item of value) {
      out.byte(0x2c);
      writeJsonValue(out, item);
    }
    enclose(out, start, 0x5b, 0x5d);
  } else if (value instanceof Uint8Array) {
    writeJsonString(out, base64(value));
  } else {
    writeJsonFields(out, value);
    enclose(out, start, 0x7b, 0x7d);
  }
}

export function jsonFieldsText(fields: AnyValueMap): string {
  const out = new ByteWriter();
  writeJsonFields(out, fields);
  return fromUtf8(out.view());
}

/** A string as it is, and any other value as JSON. */
export function textOf(value: AnyValue): string {
  if (typeof value === 'string') return value;
  const out = new ByteWriter();
  writeJsonValue(out, value);
  return fromUtf8(out.view());
}
