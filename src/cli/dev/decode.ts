// Both encodings of a request become the same thing: the JSON that the Collector would write.
import protobuf from 'protobufjs/minimal.js';
import { isObject } from '../../options/check.js';
import { reasonOf } from '../../platform/warn.js';
import { type Field, listIn, type Message, type MessageType, type Scalar } from './schema.js';
import { Refusal } from './server.js';

/** Two bytes on the wire can be an object in memory, so a limit on bytes is not enough. */
const MAX_MESSAGES = 1_500_000;
/** A level of a value's nesting takes up to three messages. */
const MAX_DEPTH = 400;

const SEVERITY_NAMES = ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'].flatMap((name) =>
  ['', 2, 3, 4].map((step) => name + step),
);
const ENUMS = {
  SEVERITY_NUMBER: ['UNSPECIFIED', ...SEVERITY_NAMES],
  SPAN_KIND: ['UNSPECIFIED', 'INTERNAL', 'SERVER', 'CLIENT', 'PRODUCER', 'CONSUMER'],
  STATUS_CODE: ['UNSET', 'OK', 'ERROR'],
};
const ENUM_NUMBERS = new Map<unknown, number>(
  Object.entries(ENUMS).flatMap(([prefix, names]) => names.map((name, number) => [`${prefix}_${name}`, number])),
);

/** How one type is read. Both ways give undefined for a value that does not fit it. */
interface Codec {
  readonly expected: string;
  readonly wireType: number;
  fromWire(reader: protobuf.Reader): unknown;
  fromJson(value: unknown): unknown;
}

function integerIn(value: unknown, lowest: bigint, highest: bigint): string | undefined {
  if (!Number.isInteger(value) && !(typeof value === 'string' && /^-?\d{1,20}$/.test(value))) return undefined;
  const integer = BigInt(value as number | string);
  return integer >= lowest && integer <= highest ? `${integer}` : undefined;
}

function countIn(value: unknown): number | undefined {
  const text = integerIn(value, 0n, 2n ** 32n - 1n);
  return text === undefined ? undefined : Number(text);
}

function doubleIn(value: unknown): number | string | undefined {
  const isNumeric = typeof value === 'string' && (value === 'NaN' || !Number.isNaN(Number(value)));
  if (typeof value !== 'number' && !isNumeric) return undefined;
  return Number.isFinite(Number(value)) ? Number(value) : `${Number(value)}`;
}

function longText({ low, high }: protobuf.Long, isSigned: boolean): string {
  return high === 0 ? `${low >>> 0}` : `${(BigInt(isSigned ? high : high >>> 0) << 32n) | BigInt(low >>> 0)}`;
}

function idCodec(digits: number): Codec {
  const checked = (hex: unknown): string | undefined => {
    if (typeof hex !== 'string' || (hex !== '' && hex.length !== digits) || /[^\da-f]/i.test(hex)) return undefined;
    return /^0*$/.test(hex) ? '' : hex.toLowerCase();
  };
  return {
    expected: `${digits / 2} bytes, which JSON writes as ${digits} hex digits`,
    wireType: 2,
    fromWire: (reader) => checked((reader.bytes() as Buffer).toString('hex')),
    fromJson: checked,
  };
}

const CODECS: Record<Scalar, Codec> = {
  string: {
    expected: 'a string',
    wireType: 2,
    // `reader.string()` takes a length that is too long without complaint.
    fromWire: (reader) => (reader.bytes() as Buffer).toString(),
    fromJson: (value) => (typeof value === 'string' ? value : undefined),
  },
  bytes: {
    expected: 'base64',
    wireType: 2,
    fromWire: (reader) => (reader.bytes() as Buffer).toString('base64'),
    fromJson: (value) =>
      typeof value === 'string' && !/[^\w+/=-]/.test(value)
        ? Buffer.from(value, 'base64').toString('base64')
        : undefined,
  },
  bool: {
    expected: 'true or false',
    wireType: 0,
    fromWire: (reader) => reader.bool(),
    fromJson: (value) => (typeof value === 'boolean' ? value : undefined),
  },
  double: { expected: 'a number', wireType: 1, fromWire: (reader) => doubleIn(reader.double()), fromJson: doubleIn },
  int64: {
    expected: 'an integer of 64 bits',
    wireType: 0,
    fromWire: (reader) => longText(reader.int64(), true),
    fromJson: (value) => integerIn(value, -(2n ** 63n), 2n ** 63n - 1n),
  },
  time: {
    expected: 'a count of nanoseconds',
    wireType: 1,
    fromWire: (reader) => longText(reader.fixed64(), false),
    fromJson: (value) => integerIn(value, 0n, 2n ** 64n - 1n),
  },
  uint32: { expected: 'a count', wireType: 0, fromWire: (reader) => reader.uint32(), fromJson: countIn },
  fixed32: {
    expected: 'an integer of 32 bits',
    wireType: 5,
    fromWire: (reader) => reader.fixed32(),
    fromJson: countIn,
  },
  enum: {
    expected: 'an integer',
    wireType: 0,
    fromWire: (reader) => reader.int32(),
    fromJson: (value) => ENUM_NUMBERS.get(value) ?? countIn(value),
  },
  traceId: idCodec(32),
  spanId: idCodec(16),
};

function misfit(owner: MessageType, { name, type }: Field, expected?: string): never {
  const kind = expected ?? (typeof type === 'string' ? CODECS[type].expected : 'an object');
  throw new Refusal('malformed', `${owner.name}.${name} must be ${kind}`);
}

/** Takes each message as soon as it is read, and gives what its parent holds in its place. */
export type Finish = (type: MessageType, message: Message) => unknown;

function tooManyParts(): Refusal {
  return new Refusal('tooLarge', `it has over ${MAX_MESSAGES} parts; send less at once`);
}

/** How many objects and lists `JSON.parse` would make. */
function bracketsIn(json: Buffer): number {
  const [quote, backslash, brace, bracket] = Buffer.from('"\\{[');
  let count = 0;
  for (let at = 0; at < json.length; at++) {
    if (json[at] === brace || json[at] === bracket) count++;
    else if (json[at] === quote)
      for (at++; at < json.length && json[at] !== quote; at++) if (json[at] === backslash) at++;
  }
  return count;
}

/** Reads one request. */
class Decoder {
  private count = 0;

  constructor(private readonly finish: Finish) {}

  fromWire(type: MessageType, reader: protobuf.Reader, end: number, depth: number): Message {
    let message = this.open(depth);
    while (reader.pos < end) {
      const tag = reader.uint32();
      const field = type.byNumber[tag >>> 3];
      if (tag < 8) throw new RangeError('a field has the number 0');
      if (field === undefined) {
        reader.skipType(tag & 7);
        continue;
      }
      const inner = field.type;
      if ((tag & 7) !== (typeof inner === 'string' ? CODECS[inner].wireType : 2)) misfit(type, field);
      const value =
        typeof inner === 'string'
          ? CODECS[inner].fromWire(reader)
          : this.fromWire(inner, reader, reader.uint32() + reader.pos, depth + 1);
      message = this.with(message, type, field, value);
    }
    if (reader.pos > end) throw new RangeError(`a field runs past the end of its ${type.name}`);
    return message;
  }

  fromJson(type: MessageType, given: Message, depth: number): Message {
    let message = this.open(depth);
    for (const key in given) {
      const field = type.byName.get(key);
      const value = given[key];
      if (field === undefined || value === null) continue;
      if (field.isList && !Array.isArray(value)) misfit(type, field, 'a list');
      for (const item of field.isList ? (value as unknown[]) : [value]) {
        const inner = field.type;
        const read =
          typeof inner === 'string'
            ? CODECS[inner].fromJson(item)
            : isObject(item)
              ? this.fromJson(inner, item, depth + 1)
              : misfit(type, field, field.isList ? 'a list of objects' : undefined);
        message = this.with(message, type, field, read);
      }
    }
    return message;
  }

  private open(depth: number): Message {
    if (depth > MAX_DEPTH) throw new Refusal('malformed', `messages are nested over ${MAX_DEPTH} deep`);
    if (++this.count > MAX_MESSAGES) throw tooManyParts();
    return {};
  }

  /** A value holds only the last of its fields. Other messages leave out what has its default. */
  private with(message: Message, type: MessageType, field: Field, read: unknown): Message {
    const { name } = field;
    if (read === undefined) misfit(type, field);
    const value = typeof field.type === 'string' ? read : this.finish(field.type, read as Message);
    if (type.name === 'AnyValue') {
      const only: Message = {};
      only[name] = value;
      return only;
    }
    if (field.isList && name in message) listIn(message, name).push(value as Message);
    else if (field.isList) message[name] = [value];
    else if (value !== '' && value !== 0 && !(value === '0' && field.type === 'time')) message[name] = value;
    return message;
  }
}

/** Reads a request in protobuf. Throws a `Refusal` if it is none. */
export function decodeProtobuf(type: MessageType, body: Buffer, finish: Finish): Message {
  try {
    return new Decoder(finish).fromWire(type, protobuf.Reader.create(body), body.length, 0);
  } catch (thrown) {
    const hint = body[0] === 0x7b ? '. It looks like JSON' : body[0] === 0x1f ? '. It looks like gzip' : '';
    if (thrown instanceof Refusal && hint === '') throw thrown;
    throw new Refusal('malformed', `the body is not OTLP's protobuf: ${reasonOf(thrown)}${hint}`);
  }
}

/** Reads a request in JSON. Throws a `Refusal` if it is none. */
export function decodeJson(type: MessageType, body: Buffer, finish: Finish): Message {
  if (body.length > MAX_MESSAGES && bracketsIn(body) > MAX_MESSAGES) throw tooManyParts();
  let parsed: unknown;
  try {
    parsed = JSON.parse(body.toString());
  } catch (thrown) {
    // The parser's own message quotes the text, secrets and all.
    const [where = ''] = / at position \d+/.exec(reasonOf(thrown)) ?? [];
    throw new Refusal('malformed', `the body is not valid JSON${where}`);
  }
  if (!isObject(parsed)) throw new Refusal('malformed', 'the body must be a JSON object');
  return new Decoder(finish).fromJson(type, parsed, 0);
}
