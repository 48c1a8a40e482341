import { REDACTED } from '../../processors/redact/censor.js';
import { redactionPolicies } from '../../processors/redact/policies.js';
import { captureFields, capturing } from '../../record/capture/capture.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import { Policy, type ResolvedLimits } from '../../record/policy.js';
import { LEAKED } from '../records/entry.js';
import { type Field, ITEMS, listIn, type Message, type MessageType } from './schema.js';

/** Wider than a logger's, so that nothing which one sends is cut again. */
const LIMITS: ResolvedLimits = {
  stringLength: 2 ** 20,
  messageLength: 2 ** 20,
  depth: 40,
  entries: 100_000,
  attributeCount: 10_000,
  recordBytes: 2 ** 21,
};
/** What a sender's own censor leaves. It is no leak, and a pseudonym is worth keeping. */
const CENSORED = /^(\[?redacted\]?|<redacted>|\[filtered\]|\*{3,}.{0,4}|anon_[\da-f]{16})$/i;
/** The messages that say for themselves, and for their parts, what leaked. */
const MARKED = new Set(['Resource', 'Scope', 'LogRecord', 'Span']);
const MAX_LEAKS_NAMED = 32;

function plainOf(value: Message = {}): unknown {
  if (value.stringValue !== undefined) return value.stringValue;
  if (value.intValue !== undefined)
    return Number.isSafeInteger(Number(value.intValue)) ? Number(value.intValue) : value.intValue;
  if (value.doubleValue !== undefined) return Number(value.doubleValue);
  if (value.arrayValue) return listIn(value.arrayValue as Message, 'values').map((item) => plainOf(item));
  if (value.kvlistValue) return fieldsOf(listIn(value.kvlistValue as Message, 'values'));
  if (value.bytesValue !== undefined) return Buffer.from(value.bytesValue as string, 'base64');
  return value.boolValue ?? null;
}

function fieldsOf(pairs: readonly Message[]): Fields {
  const fields: Fields = {};
  for (const { key = '', value } of pairs) setField(fields, key as string, plainOf(value as Message));
  return fields;
}

function isMasked(kept: string, given: unknown): boolean {
  const marks = (text: string): number => text.split('REDACTED').length;
  return kept !== given && marks(kept) > (typeof given === 'string' && kept !== REDACTED ? marks(given) : 1);
}

/** Puts what arrives through the same capture as a logger's records, which masks secrets and applies limits. */
export class Redaction {
  private readonly policy: Policy;
  /** The fields that leaked in the record or span at hand, and in all those of its resource. */
  private leaks: string[] = [];
  private readonly leaksOfResource = new Set<string>();

  /** `onLeak` hears of each field in which a secret was found. */
  constructor(
    masks: boolean,
    private readonly onLeak: (service: string, field: string) => void,
  ) {
    const censor = (value: unknown): unknown => (typeof value === 'string' && CENSORED.test(value) ? value : REDACTED);
    this.policy = masks ? redactionPolicies({ censor }, LIMITS)('') : new Policy(LIMITS);
  }

  /** Redacts a record or a span in place. */
  item(type: MessageType, item: Message): void {
    this.message(type, item, '');
  }

  /** Redacts what surrounds the items of one resource, which are text by now, and tells of the leaks in all of it. */
  group(type: MessageType, group: Message): void {
    this.message(type, group, '');
    const service = fieldsOf(listIn((group.resource ?? {}) as Message, 'attributes'))['service.name'];
    for (const field of this.leaksOfResource) this.onLeak(typeof service === 'string' ? service : 'a service', field);
    this.reset();
  }

  /** Forgets the leaks of a request that was refused halfway. */
  reset(): void {
    this.leaks = [];
    this.leaksOfResource.clear();
  }

  private message(type: MessageType, message: Message, path: string): void {
    const isMarked = MARKED.has(type.name);
    const before = this.leaks.length;
    for (const name in message) this.field(type.byName.get(name) as Field, message, isMarked ? '' : path);
    if (isMarked && this.leaks.length > before) this.mark(message, this.leaks.splice(before));
  }

  private field({ name, type, isList }: Field, message: Message, path: string): void {
    const given = message[name];
    if (type === 'string') {
      const kept = capturing(this.policy, (capture) => capture.text(given as string, ''));
      if (isMasked(kept, given)) this.leaks.push(path + name);
      message[name] = kept;
    } else if (typeof type === 'string' || ITEMS.has(type.name)) {
      // Ids, times and counts hold no text, and items are redacted one by one.
    } else if (name === 'attributes') {
      const pairs = given as Message[];
      message[name] = this.pairs(pairs, captureFields(this.policy, fieldsOf(pairs)), path);
      const dropped = pairs.length - listIn(message, name).length;
      if (dropped > 0) message.droppedAttributesCount = Number(message.droppedAttributesCount ?? 0) + dropped;
    } else if (name === 'body') {
      const kept = capturing(this.policy, (capture) => capture.body(plainOf(given as Message)));
      message[name] = this.value(given as Message, kept, name);
    } else {
      for (const part of isList ? (given as Message[]) : [given as Message]) this.message(type, part, `${name}.`);
    }
  }

  /** `kept` as an OTLP value. What capture left alone stays as it was given, so that a double does not turn integer. */
  private value(given: Message | undefined, kept: unknown, path: string): Message {
    if (Array.isArray(kept)) {
      const items = listIn((given?.arrayValue ?? {}) as Message, 'values');
      const values = kept.map((item, at) => this.value(items[at], item, path));
      return { arrayValue: values.length > 0 ? { values } : {} };
    }
    if (kept instanceof Uint8Array) return { bytesValue: Buffer.from(kept).toString('base64') };
    if (typeof kept === 'object' && kept !== null) {
      const values = this.pairs(listIn((given?.kvlistValue ?? {}) as Message, 'values'), kept as Fields, `${path}.`);
      return { kvlistValue: values.length > 0 ? { values } : {} };
    }
    const before = plainOf(given);
    if (given !== undefined && (kept === before || (Number.isNaN(kept) && Number.isNaN(before)))) return given;
    if (typeof kept === 'number') return { doubleValue: Number.isFinite(kept) ? kept : `${kept}` };
    if (typeof kept !== 'string') return typeof kept === 'boolean' ? { boolValue: kept } : {};
    if (isMasked(kept, before)) this.leaks.push(path);
    return { stringValue: kept };
  }

  private pairs(given: readonly Message[], kept: Fields, path: string): Message[] {
    let byKey: Map<unknown, Message> | undefined;
    const keys = Object.keys(kept);
    return keys.map((key, at) => {
      const isInPlace = keys.length === given.length && given[at]?.key === key;
      if (!isInPlace) byKey ??= new Map(given.map((pair) => [pair.key, pair]));
      const pair = isInPlace ? given[at] : byKey?.get(key);
      if (pair === undefined && isMasked(key, '')) this.leaks.push(path + key);
      return { key, value: this.value(pair?.value as Message | undefined, kept[key], path + key) };
    });
  }

  private mark(message: Message, leaks: readonly string[]): void {
    const fields = [...new Set(leaks)].slice(0, MAX_LEAKS_NAMED);
    const value = { arrayValue: { values: fields.map((field) => ({ stringValue: field })) } };
    message.attributes = [...listIn(message, 'attributes').filter(({ key }) => key !== LEAKED), { key: LEAKED, value }];
    for (const field of fields) if (this.leaksOfResource.size < MAX_LEAKS_NAMED) this.leaksOfResource.add(field);
  }
}
