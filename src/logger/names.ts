import { BoundedCache } from '../platform/bounded-cache.js';
import { ownString } from '../platform/engine.js';
import { cutAt, wellFormed } from '../record/capture/text.js';
import type { InstrumentationScope } from '../record/otel-types.js';
import type { Policy } from '../record/policy.js';

/** For a logger's name and version, which every record repeats. */
export const MAX_NAME_LENGTH = 256;

/** `name` within the limit. One that was cut ends with an ellipsis. */
export function limitedName(name: string): string {
  return name.length > MAX_NAME_LENGTH ? ownString(`${name.slice(0, cutAt(name, MAX_NAME_LENGTH - 1))}…`) : name;
}

const scopes = /* @__PURE__ */ new BoundedCache<InstrumentationScope>((key) => {
  const [name, version] = (JSON.parse(key) as string[]).map(wellFormed);
  return { name: name as string, ...(version && { version }) };
});

/** `scope` as records show it: the same object, unless its name or version holds a secret. */
export function redactedScope(scope: InstrumentationScope, { masker }: Policy): InstrumentationScope {
  const [name = '', version] = [scope.name, scope.version].map((text) =>
    text && masker ? masker.maskText(text, text.length, () => []) : text,
  );
  return name === scope.name && version === scope.version ? scope : { ...scope, ...scopeNamed(name, version) };
}

/** The scope for a logger name. Exporters group records by the identity of this object. */
export function scopeNamed(name: string, version?: string): InstrumentationScope {
  return scopes.get(JSON.stringify([limitedName(name), limitedName(version ?? '')]));
}
