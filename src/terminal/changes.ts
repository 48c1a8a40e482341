import { isMap } from '../formats/pretty/values.js';
import { type Fields, setField } from '../record/capture/objects.js';
import { ValueCapture } from '../record/capture/value-capture.js';
import { PLAIN_POLICY } from '../record/policy.js';

type Sides = { before?: unknown; after?: unknown; truncated?: true };

function own(fields: Fields, key: string): unknown {
  return Object.hasOwn(fields, key) ? fields[key] : undefined;
}

function isSame(left: unknown, right: unknown): boolean {
  if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return Object.is(left, right);
  const keys = Object.keys(left);
  if (Array.isArray(left) !== Array.isArray(right)) return false;
  if (keys.length !== Object.keys(right).length) return false;
  return keys.every((key) => isSame(own(left as Fields, key), own(right as Fields, key)));
}

/** Redaction judges `value` by the `name` or `key` beside it, so such a pair is not taken apart. */
function isLabelledValue(fields: Fields): boolean {
  return 'value' in fields && ('name' in fields || 'key' in fields);
}

function pruned(before: unknown, after: unknown): Sides | undefined {
  if (!isMap(before) || !isMap(after) || isLabelledValue(before) || isLabelledValue(after)) {
    if (isSame(before, after)) return undefined;
    return { ...(before !== undefined && { before }), ...(after !== undefined && { after }) };
  }
  let sides: { before: Fields; after: Fields } | undefined;
  for (const key of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const change = pruned(own(before, key), own(after, key));
    if (change === undefined) continue;
    sides ??= { before: {}, after: {} };
    if ('before' in change) setField(sides.before, key, change.before);
    if ('after' in change) setField(sides.after, key, change.after);
  }
  return sides;
}

/** Two values less what they share. Fields keep their keys and their nesting, which is what redaction goes by. */
export function changesBetween(before: unknown, after: unknown): Sides {
  const [old, now] = [new ValueCapture(PLAIN_POLICY.forCopies), new ValueCapture(PLAIN_POLICY.forCopies)];
  const sides = pruned(old.value(before, ''), now.value(after, ''));
  return { ...sides, ...((old.truncated || now.truncated) && { truncated: true }) };
}
