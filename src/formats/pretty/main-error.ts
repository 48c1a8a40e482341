import type { Fields } from '../../record/capture/objects.js';
import { CAUSED_BY } from '../../record/errors/causes.js';
import { CAUSE_NAMES } from '../../record/errors/fields.js';
import { isMap } from './values.js';

const EXCEPTION_TEXTS = ['exception.type', 'exception.message', 'exception.stacktrace'];
/** Records hold fewer causes than this; lines read from a file may not. */
const MAX_CAUSES = 64;

/**
 * Gives `error` and its causes their stacks. A record has those as sections of one text, depth first, and the causes'
 * fields as a tree. A section that fits no cause stays with the one before it.
 */
function addStacks(error: Fields, stacktrace: string): void {
  const [own = '', ...sections] = stacktrace.split(CAUSED_BY);
  let [latest, count] = [Object.assign(error, { stack: own }), 0];
  const pass = (passed: number): void => {
    for (const section of sections.splice(0, passed)) latest.stack += CAUSED_BY + section;
  };
  const withStack = (cause: unknown, key?: string | number): unknown => {
    if (!isMap(cause)) {
      // A cause that is no error is shown among the fields.
      if (typeof cause !== 'object' && sections[0] === String(cause)) sections.shift();
      return cause;
    }
    if (typeof cause.type !== 'string' || ++count > MAX_CAUSES) return cause;
    const message = typeof cause.message === 'string' ? cause.message : '';
    const [start = ''] = message.slice(0, 200).split('\n', 1);
    // Under a name such as `error`, a server's reply has a type and a message too.
    const isDoubtful = typeof key === 'string' && key !== 'cause';
    const heading = isDoubtful ? (message ? `: ${message}\n` : cause.type) : start;
    const at = sections.findIndex((section) => `${section}\n`.includes(heading));
    if (at < 0 && (message === '' || isDoubtful)) return cause;
    pass(Math.max(at, 0));
    const section = at < 0 ? '' : (sections.shift() as string);
    latest = { ...cause, message, stack: typeof cause.stack === 'string' ? cause.stack : section };
    return withCauses(latest);
  };
  const withCauses = (fields: Fields): Fields => {
    if (Array.isArray(fields.errors)) fields.errors = fields.errors.map(withStack);
    for (const [key, value] of Object.entries(fields))
      if (key === 'cause' || (isMap(value) && CAUSE_NAMES.has(key))) fields[key] = withStack(value, key);
    return fields;
  };
  withCauses(error);
  pass(sections.length);
}

/** The record's main error in the shape of any other, if its `exception.*` attributes are text as they should be. */
export function mainError(attributes: Readonly<Fields>): Fields | undefined {
  if (!EXCEPTION_TEXTS.some((key) => attributes[key] !== undefined)) return undefined;
  if (EXCEPTION_TEXTS.some((key) => attributes[key] !== undefined && typeof attributes[key] !== 'string'))
    return undefined;
  const { 'exception.details': details, 'exception.stacktrace': stacktrace = '' } = attributes;
  const { type, message, stack, ...fields } = isMap(details) ? details : ({ details } as Fields);
  const said = { type: attributes['exception.type'], message: attributes['exception.message'] ?? message };
  const error = { 'error.type': type, 'error.stack': stack, ...fields, ...said };
  addStacks(error, String(stacktrace));
  return error;
}
