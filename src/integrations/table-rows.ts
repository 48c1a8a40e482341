import { contentOf, type Fields, hasFields } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';
import { DEFAULT_LIMITS } from '../record/policy.js';

function contentOfAny(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? contentOf(value, DEFAULT_LIMITS.entries) : value;
}

function picked(row: Fields, keys: readonly string[]): Fields {
  const fields = keys.filter((key) => key in row).map((key) => [key, readField(row, key)]);
  return Object.fromEntries(fields) as Fields;
}

function narrowed(row: unknown, columns: readonly string[] | undefined): unknown {
  const content = columns && contentOfAny(row);
  if (columns === undefined || !hasFields(content)) return row;
  // Redaction judges `value` by the `name` or `key` beside it, so those stay.
  const labels = columns.includes('value') ? ['name', 'key'] : [];
  return picked(content, [...columns, ...labels]);
}

/**
 * The rows of a table: an array, or an object with a row under each key. Every value stays under
 * the key that it had, which is what redaction goes by.
 */
export function rowsOf(source: unknown, columns: readonly string[] | undefined): unknown {
  const content = contentOfAny(source);
  const most = DEFAULT_LIMITS.entries + 1;
  if (Array.isArray(content)) return columns ? content.slice(0, most).map((row) => narrowed(row, columns)) : content;
  if (!hasFields(content)) return [content];
  const keys = Object.keys(content).slice(0, most);
  return Object.fromEntries(keys.map((key) => [key, narrowed(readField(content, key), columns)]));
}
