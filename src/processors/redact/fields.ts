// Judges a field of an object by its name, its value, its neighbours and the object that it lies in.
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
  if (typeof value !== 'object') return masks(kind, typeof value === 'number' ? value : String(value));
  if (isAbsolute(kind) || kind === 'store') return true;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return isSuspect(kind);
  return (
    (isStrong(kind) || kind === 'thing' || kind === 'related' || (kind === 'doubtful' && Array.isArray(value))) && kind
  );
}
