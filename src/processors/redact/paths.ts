import { wildcard } from '../../options/wildcard.js';
import type { Masker } from '../../record/policy.js';

type Step = (key: string) => boolean;

function follows(steps: readonly Step[], step: number, keys: readonly string[], at: number): boolean {
  const key = keys[at];
  if (key === undefined) return step === steps.length;
  if (steps[step]?.(key) && follows(steps, step + 1, keys, at + 1)) return true;
  // A path need not mention the positions in an array.
  return step < steps.length && /^\d+$/.test(key) && follows(steps, step, keys, at + 1);
}

/** The fields of an error that became the attributes `exception.*`. */
const ERROR_FIELDS = new Map([
  ['type', ['name', 'type']],
  ['message', ['message']],
  ['stacktrace', ['stack']],
]);

/** A path as it is stored and, where a call's error or spare argument was moved, as the caller wrote it. */
function spellings(keys: string[]): string[][] {
  const [first, second = '', ...rest] = keys;
  if (first === 'args') return [keys, rest];
  const fields = second === 'details' ? [rest] : ERROR_FIELDS.get(second)?.map((field) => [field]);
  if (first !== 'exception' || fields === undefined) return [keys];
  return [keys, ...[[], ...fields].flatMap((field) => ['err', 'error'].map((name) => [name, ...field]))];
}

/** Tests for paths such as `user.email`, `items.*.card` and `items[0].card`. A dotted key counts as nested. */
export function pathTests(paths: readonly string[]): Pick<Masker, 'isSecretPath' | 'mayEndPath'> {
  const compiled = paths.map((path) => (path.match(/[^.[\]"']+/g) ?? []).map(wildcard));
  const endingIn = (key: string): Step[][] => {
    const lastKey = key.slice(key.lastIndexOf('.') + 1);
    return key.startsWith('exception.') ? compiled : compiled.filter((steps) => steps.at(-1)?.(lastKey));
  };
  const isSecretPath = (parents: readonly string[], key: string): boolean => {
    const candidates = endingIn(key);
    if (candidates.length === 0) return false;
    const keys = [...parents, key].flatMap((each) => each.split('.'));
    return spellings(keys).some((each) => candidates.some((steps) => follows(steps, 0, each, 0)));
  };
  return { isSecretPath: paths.length > 0 ? isSecretPath : undefined, mayEndPath: (key) => endingIn(key).length > 0 };
}
