// Judges a field of an object by its name, its value, its neighbours and the object that it lies in.
import { BoundedCache } from '../../platform/bounded-cache.js';
import { readField } from '../../record/errors/fields.js';
import type { Place } from '../../record/policy.js';
import { type KindOf, kindWithin, type NameKind } from './secret-names.js';
import { isAbsolute, isStrong, isSuspect, masks } from './secret-values.js';
import { areParameters } from './sql.js';

/** The fields that name a neighbouring value: in headers, environments and validators' reports. */
export const LABELS =
  'name key field path param property attribute label header instancePath dataPath propertyName fieldName headerName Name Key ParameterKey';
const LABEL_KEYS = /* @__PURE__ */ LABELS.split(' ');
const LONGEST_LABEL = 64;

/** The kind that a label gives to the value beside it. */
export function kindOfLabel(given: unknown, kindOf: KindOf): NameKind {
  const label = Array.isArray(given) ? given.at(-1) : given;
  if (typeof label !== 'string' || label.length > LONGEST_LABEL || label.includes(' ')) return 'plain';
  const kind = kindOf(label);
  return isSuspect(kind) ? kind : 'plain';
}

function pairedKind(key: string, value: unknown, holder: object, kindOf: KindOf): NameKind {
  for (const label of LABEL_KEYS) {
    const kind = kindOfLabel(readField(holder, label), kindOf);
    if (kind === 'plain') continue;
    if (/val(?:ue)?$/i.test(key)) return kind;
    // `data` may be a whole payload, and `received` the name of a type.
    return typeof value === 'object' ? 'plain' : kind === 'password' ? 'secret' : kind;
  }
  return 'plain';
}

/** Names of a parent, and the values that under it say something about a secret, as in `ttl: { token: 3600 }`. */
const DESCRIBING_PARENTS: readonly [parent: RegExp, value: RegExp][] = [
  [
    /(?:permissions?|scopes?|grants?|rbac|acl)$/i,
    /^(?:read|write|none|admin|all|get|list|view|create|update|delete|manage|read.?(?:only|write)|r[ow])$/i,
  ],
  [
    /(?:routes?|paths?|urls?|endpoints?|links?|pages)$/i,
    /^(?:https?:\/\/[\w.:-]+)?(?:\/[:{]?[A-Za-z._-]{0,24}\d?\}?)+$/,
  ],
  [
    /(?:ttls?|timeouts?|expir\w*|lifetimes?|durations?|intervals?|max.?age|limits?|counts?|usage|timings?|latency|metrics|ms|seconds)$/i,
    /^[\d.]{1,12}[ /]?[a-z]{0,7}$/,
  ],
];
const describedBy = /* @__PURE__ */ new BoundedCache(
  (parent) => DESCRIBING_PARENTS.find(([names]) => names.test(parent))?.[1],
);
/** A `token` beside one of these is a piece of text. */
const TEXT_TOKEN_FIELDS: readonly string[] =
  /* @__PURE__ */ 'logprob logProb log_prob logProbability token_logprobs top_logprobs token_str lemma start_offset'.split(
    ' ',
  );
/** A `token` in one of these marks a place or a request. */
const MARKERS = /^(?:idempotency|pagination|paging|continuation|next_?page)$/i;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** The `key` of one of these is what it is looked up by, which is often a hash. */
const KEYED_THINGS = /* @__PURE__ */ new RegExp(
  `(?:${
    /* @__PURE__ */ `data args params input output value item entry result details attributes props body query meta context user
blob commit issue image document record event artifact upload attachment asset limit task node error order product
translation experiment entity resource target source chunk`.replace(/\s/g, '|')
  })s?$`,
  'i',
);
/** These have codes and keys of the harmless sort too: `sms: { code: 30003 }`, `app: { key: 'acme-shop-for-phones' }`. */
const EVERYDAY_PARENTS = /^(?:login|sms|reset|time|account|app|application|client|subscription)$/i;

/** Whether a value that its name would mask is harmless in this place. */
function isDescription(text: string, { key, parent, holder = {} }: Place): boolean {
  const name = String(key);
  // AWS calls an idempotency token so.
  if (name === 'ClientToken' || name === 'clientToken' || name === 'ChangeToken') return UUID.test(text);
  if (
    (name === 'token' || name === 'tokens') &&
    (TEXT_TOKEN_FIELDS.some((field) => field in holder) || MARKERS.test(`${parent}`))
  )
    return true;
  const before = name.includes('.') ? name.slice(0, name.lastIndexOf('.')) : parent;
  return typeof before === 'string' && describedBy.get(before)?.test(text) === true;
}

function isListOfDescriptions(list: unknown[], place: Place): boolean {
  return list.length > 0 && list.every((item) => typeof item === 'string' && isDescription(item, place));
}

/** Whether the parent's name and the key together make a value secret. It must look the part more than under one name. */
function isSecretWithParent(text: string, { key, parent }: Place, kindOf: KindOf): boolean {
  if (typeof parent !== 'string' || text.length < 4 || parent.length > LONGEST_LABEL) return false;
  const kind = kindOf(`${parent} ${key}`);
  // Inside an object with a secret's name, `kindWithin` has decided.
  if (isStrong(kindOf(parent)) && key !== 'key') return false;
  if (EVERYDAY_PARENTS.test(parent))
    return kind === 'code' ? /^\d{6,8}$/.test(text) : isStrong(kind) && masks('doubtful', text);
  if (kind === 'code' || kind === 'pin') return /^\d[\d -]{3,22}$/.test(text) || masks('key', text);
  if (isStrong(kind)) return masks('phrase', text) || (!/key/i.test(String(key)) && masks(kind, text));
  return (
    kind === 'doubtful' &&
    /^[\w+/=-]{32,}$/.test(text) &&
    !UUID.test(text) &&
    !KEYED_THINGS.test(parent) &&
    masks(kind, text)
  );
}

/** See `Masker.judge`. */
export function judgeField(value: unknown, place: Place, kindOf: KindOf): boolean | NameKind {
  const { key, holder = {} } = place;
  const outer = place.outer as NameKind | undefined;
  let kind = place.kind as NameKind;
  // That a secret is absent, or a flag about it, gives nothing away.
  if (value === null || value === undefined || typeof value === 'boolean' || kind === 'allowed') return false;
  if (kind === 'paired') kind = pairedKind(`${key}`, value, holder, kindOf);
  if (kind === 'parameters' && areParameters(`${key}`, value, holder)) return (value as unknown[]).length !== 0;
  if (outer === 'thing') {
    if (kind === 'personal') return false;
  } else if (outer !== undefined && !isStrong(kind)) {
    kind = typeof key === 'number' ? outer : kindWithin(key, outer);
  }
  if (typeof value !== 'object') {
    const text = String(value);
    if (masks(kind, typeof value === 'number' ? value : text)) return kind === 'listed' || !isDescription(text, place);
    return (place.kind === 'key' || place.kind === 'last word') && isSecretWithParent(text, place, kindOf);
  }
  if ((kind === 'store' || kind === 'counts') && Array.isArray(value) && isListOfDescriptions(value, place))
    return false;
  // Bytes, or several keys, as in `encryption: { keys: [current, previous] }`.
  if (kind === 'key' && typeof place.parent === 'string' && isStrong(kindOf(`${place.parent} key`)))
    return ArrayBuffer.isView(value) || 'doubtful';
  if (kind === 'last word' && Array.isArray(value)) kind = kindOf(`${place.parent} ${key}`);
  if (isAbsolute(kind) || kind === 'store') return true;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return isSuspect(kind);
  return (
    (isStrong(kind) ||
      kind === 'thing' ||
      kind === 'related' ||
      ((kind === 'doubtful' || kind === 'phrase') && Array.isArray(value))) &&
    kind
  );
}
