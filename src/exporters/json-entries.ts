import type { Destination } from '../delivery/destination.js';
import type { Schema } from '../formats/envelope.js';
import { jsonFormat } from '../formats/json.js';

/** Encodes each record as its JSON line, without the newline. */
export function jsonEntries(schema?: Schema): Destination['encode'] {
  const format = jsonFormat(schema);
  return (record, out) => {
    format(record, out);
    out.length--;
    return '';
  };
}
