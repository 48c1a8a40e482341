import type { ReadError } from '../../formats/reading/errors.js';
import type { ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { type Fields, isError } from '../../record/capture/objects.js';
import { errorFields, errorType } from '../../record/errors/fields.js';

/** Where winston keeps the level as it was before any format, and the call's further arguments. */
const WINSTON_LEVEL: symbol = Symbol.for('level');
const WINSTON_ARGUMENTS: symbol = Symbol.for('splat');

/** winston writes the level and its other fields onto an error that is logged alone, so all of them are the record's. */
function partsOfLoneError(error: Error): [Fields, ReadError] {
  const { message, stack = '' } = error;
  const { cause, errors, ...fields } = errorFields(error) ?? {};
  const causes = Object.entries({ cause, errors }).filter(([, value]) => value !== undefined);
  return [
    { ...fields, message },
    { name: errorType(error), message, stack, ...Object.fromEntries(causes) },
  ];
}

/** winston copies the fields of an error among a call's arguments, which the error shows itself. */
function partsOf(given: Fields & Record<symbol, unknown>): [Fields, ReadError | undefined] {
  const fields: Fields = { ...given };
  const error = [given.message, given[WINSTON_ARGUMENTS]].flat().find(isError) as ReadError | undefined;
  if (error === undefined) return [fields, undefined];
  for (const key of ['stack', 'cause', ...Object.keys(error)]) if (fields[key] === error[key]) delete fields[key];
  return [{ ...fields, message: given.message === error ? error.message : given.message }, error];
}

/** The record in an object that winston or a raw bunyan stream wrote. */
export function readObject(given: object, reader: RecordReader): ReadRecord {
  const [fields, error] = isError(given) ? partsOfLoneError(given) : partsOf(given as Record<string | symbol, unknown>);
  if (WINSTON_LEVEL in given) fields.level = Reflect.get(given, WINSTON_LEVEL);
  const record = reader.fromFields(fields) ?? { attributes: fields };
  record.error ??= error;
  return record;
}
