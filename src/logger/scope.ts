import { BoundedCache } from '../platform/bounded-cache.js';
import { wellFormed } from '../record/capture/text.js';
import type { Scope } from '../record/otel-types.js';

const scopes = /* @__PURE__ */ new BoundedCache<Scope>((key) => {
  const [name, version] = (JSON.parse(key) as string[]).map(wellFormed);
  return { name: name as string, ...(version && { version }) };
});

/** The scope for a logger name. Exporters group records by the identity of this object. */
export function scopeNamed(name: string, version?: string): Scope {
  return scopes.get(JSON.stringify([name, version ?? '']));
}
