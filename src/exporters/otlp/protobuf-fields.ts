const VARINT = 0;
const LENGTH_DELIMITED = 2;

/** One field of a protobuf message, by its offsets. */
export interface Field {
  readonly number: number;
  readonly start: number;
  readonly contentStart: number;
  readonly end: number;
  /** The value of a varint field. */
  readonly value: number;
}

/** The varint and length-delimited fields of the message between two offsets. Throws on anything else. */
export function readFields(bytes: Uint8Array, from = 0, to: number = bytes.length): Field[] {
  const fields: Field[] = [];
  let at = from;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < to; scale *= 128) {
      const byte = bytes[at++] as number;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Error('not protobuf');
  };
  while (at < to) {
    const start = at;
    const tag = varint();
    const value = varint();
    const contentStart = at;
    if ((tag & 7) === LENGTH_DELIMITED) at += value;
    if (at > to || ((tag & 7) !== LENGTH_DELIMITED && (tag & 7) !== VARINT)) throw new Error('not protobuf');
    fields.push({ number: tag >>> 3, start, contentStart, end: at, value });
  }
  return fields;
}

/** The fields inside the first field that has this number. */
export function fieldsInside(bytes: Uint8Array, fields: readonly Field[], number: number): Field[] {
  const field = fields.find((each) => each.number === number);
  return field ? readFields(bytes, field.contentStart, field.end) : [];
}
