/** Throws if `value` is wrong for the option called `name`. */
export type Check = (value: unknown, name: string) => void;

/** One check for each key of an options type. */
export type Checks<Options> = { readonly [Key in keyof Required<Options>]: Check };

/** Throws the error for a bad option. Values are never shown, since they may be secrets. */
export function refuse(name: string, problem: string): never {
  throw new TypeError(`spanlog: ${name} ${problem}`);
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const swap = (row[j] as number) + (from[i] === to[j] ? 0 : 1);
      next.push(Math.min(swap, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[to.length] as number;
}

/** The end of a message about an unknown word: the nearest valid one if any is near, then all of them. */
export function suggest(word: string, valid: readonly string[]): string {
  const typed = word.slice(0, 40).toLowerCase();
  const distance = (candidate: string): number =>
    editDistance(typed, candidate.toLowerCase()) - (candidate.toLowerCase().includes(typed) ? 20 : 0);
  const [nearest] = [...valid].sort((a, b) => distance(a) - distance(b));
  const isNear =
    nearest !== undefined && distance(nearest) <= Math.max(typed.startsWith(nearest) ? 3 : 2, typed.length / 3);
  return `${isNear ? `Did you mean "${nearest}"? ` : ''}Valid: ${valid.join(', ')}.`;
}

/** True for an object that is neither null nor an array. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A check from a test and the words for what passes it. */
export function must(description: string, passes: (value: unknown) => boolean): Check {
  return (value, name) => {
    if (!passes(value)) refuse(name, `must be ${description}`);
  };
}

/** Accepts everything: for an option that is checked where it is parsed. */
export const anything: Check = () => {};
/** true or false. */
export const aBoolean: Check = /* @__PURE__ */ must('true or false', (value) => typeof value === 'boolean');
/** A string with something in it. */
export const aString: Check = /* @__PURE__ */ must('a non-empty string', (v) => typeof v === 'string' && v !== '');
/** A function. */
export const aFunction: Check = /* @__PURE__ */ must('a function', (value) => typeof value === 'function');
/** An object with any keys. */
export const anObject: Check = /* @__PURE__ */ must('an object', isObject);
/** A whole number from 1 up, or Infinity. */
export const aCount: Check = /* @__PURE__ */ must(
  'a whole number above 0',
  (value) => value === Infinity || (Number.isInteger(value) && (value as number) > 0),
);
/** Milliseconds from 0 up. */
export const milliseconds: Check = /* @__PURE__ */ must(
  'a number of milliseconds, 0 or more',
  (value) => typeof value === 'number' && value >= 0,
);

/** One of the given words. */
export function oneOf(valid: readonly string[]): Check {
  return (value, name) => {
    if (typeof value !== 'string') refuse(name, `must be one of ${valid.join(', ')}`);
    if (!valid.includes(value)) refuse(name, `cannot be "${value.slice(0, 40)}". ${suggest(value, valid)}`);
  };
}

/** An array whose items all pass `item`. */
export function listOf(item: Check): Check {
  return (value, name) => {
    if (!Array.isArray(value)) refuse(name, 'must be an array');
    for (const [index, each] of value.entries()) item(each, `${name}[${index}]`);
  };
}

/** An object with any keys whose values all pass `item`. */
export function mapOf(item: Check): Check {
  return (value, name) => {
    anObject(value, name);
    for (const [key, each] of Object.entries(value as object)) item(each, `${name}.${key}`);
  };
}

/** An object with these keys and no others. A key set to undefined counts as absent. */
export function shape<Options>(checks: Checks<Options>, required: readonly (keyof Options & string)[] = []): Check {
  return (value, name) => {
    anObject(value, name);
    const given = value as Record<string, unknown>;
    for (const [key, each] of Object.entries(given)) {
      if (!Object.hasOwn(checks, key)) refuse(name, `has no option "${key}". ${suggest(key, Object.keys(checks))}`);
      if (each !== undefined) checks[key as keyof Options](each, `${name}.${key}`);
    }
    for (const key of required) if (given[key] === undefined) refuse(`${name}.${key}`, 'is required');
  };
}

/** The options that are not undefined, for laying over others. */
export function definedIn<Options extends object>(options: Options | undefined): Partial<Options> {
  return Object.fromEntries(Object.entries(options ?? {}).filter(([, each]) => each !== undefined)) as Partial<Options>;
}

/** Applies `whenObject` to objects and `otherwise` to the rest: for options that have a short form. */
export function objectOr(whenObject: Check, otherwise: Check): Check {
  return (value, name) => (isObject(value) ? whenObject : otherwise)(value, name);
}

/** An object that has all these methods. */
export function withMethods(description: string, ...methods: string[]): Check {
  return must(description, (value) => isObject(value) && methods.every((key) => typeof value[key] === 'function'));
}

/** Checks the options given to the function called `owner`. */
export function checkOptions<Options>(
  owner: string,
  options: Options,
  checks: Checks<Options>,
  required?: readonly (keyof Options & string)[],
): void {
  shape(checks, required)(options, `${owner} options`);
}

const FACTORY: unique symbol = /* @__PURE__ */ Symbol.for('spanlog.factory');

/** Makes an exporter or processor, and needs no argument. */
export type Factory<Options, Made> = (options?: Options) => Made;

/** Marks a factory, so that it is not taken for a function of a record. */
export function factory<Options, Made>(make: Factory<Options, Made>): Factory<Options, Made> {
  return Object.defineProperty(make, FACTORY, { value: true });
}

/** Checks for a function of a record, or else for what `check` takes. */
export function functionOr(check: Check): Check {
  return (value, name) => {
    if (typeof value !== 'function') return check(value, name);
    // A factory that was not called, or a class that was not constructed, would swallow every record.
    const members = Object(value.prototype) as object;
    if (FACTORY in value || 'export' in members || 'onEmit' in members) check(undefined, name);
  };
}
