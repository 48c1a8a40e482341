import { isObject, refuse } from '../../options/check.js';

/** Further fields for the JSON of each message. */
export type Payload = Readonly<Record<string, unknown>>;

/**
 * `ours` with the fields of `theirs` added, at any depth. What is given for a list of ours, such as Discord's embeds,
 * is added to each item. Throws if a value of ours would be replaced, since the escaping of logged text rests on those.
 */
export function withPayload(ours: unknown, theirs: unknown, name: string): unknown {
  if (ours === undefined || ours === theirs) return theirs;
  const fields: unknown = Array.isArray(theirs) && theirs.length === 1 ? theirs[0] : theirs;
  if (Array.isArray(ours) && ours.length > 0) return ours.map((item) => withPayload(item, fields, name));
  if (!isObject(ours) || !isObject(theirs)) refuse(name, 'cannot be replaced: the exporter sets it');
  const added = Object.entries(theirs).map(([key, value]) => [
    key,
    withPayload(Object.hasOwn(ours, key) ? ours[key] : undefined, value, `${name}.${key}`),
  ]);
  return { ...ours, ...Object.fromEntries(added) };
}
