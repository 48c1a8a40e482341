const VARINT = 0;
const LENGTH_DELIMITED = 2;
/** The bytes of a field of a fixed size, by wire type. */
const FIXED_BYTES: Readonly<Record<number, number>> = { 1: 8, 5: 4 };
/** The replies of OTLP have a handful. */
const MAX_FIELDS = 100;

/** One field of a protobuf message. */
export interface Field {
  readonly number: number;
  /** The value of a varint field, without a sign. */
  readonly value: number;
  /** The bytes of any other field, and of a varint too in a message of our own. */
  readonly content: Uint8Array;
}

/** The fields of a message. Throws if it is none. A reply, which is not `ours`, may have only a few, and none of a fixed size. */
export function readFields(message: Uint8Array, isOurs = false): Field[] {
  const fields: Field[] = [];
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < message.length; scale *= 128) {
      const byte = message[at++] as number;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Error('not protobuf');
  };
  while (at < message.length) {
    const tag = varint();
    const afterTag = at;
    const fixed = isOurs ? FIXED_BYTES[tag & 7] : undefined;
    const value = fixed ?? varint();
    const start = isOurs && (tag & 7) === VARINT ? afterTag : at;
    if (fixed || (tag & 7) === LENGTH_DELIMITED) at += value;
    else if ((tag & 7) !== VARINT) throw new Error('not protobuf');
    if (!(at <= message.length) || tag < 8 || (!isOurs && fields.length > MAX_FIELDS)) throw new Error('not protobuf');
    fields.push({ number: tag >>> 3, value, content: message.subarray(start, at) });
  }
  return fields;
}

/** The bytes of a field, which are empty if it is absent. */
export function contentOf(message: Uint8Array, number: number): Uint8Array {
  return readFields(message).find((field) => field.number === number)?.content ?? new Uint8Array();
}

/** The value of a field, which is 0 if it is absent. */
export function integerOf(message: Uint8Array, number: number): number {
  return readFields(message).find((field) => field.number === number)?.value ?? 0;
}
