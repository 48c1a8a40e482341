import type { AnyValue } from '@opentelemetry/api-logs';
import { hmacSha256 } from '../../platform/hmac.js';

/** The default censor, and what a failed one falls back on. */
export const REDACTED = '[REDACTED]';

/** What replaces a secret. */
export type Censor =
  | string
  /** Gets a copy of the value and the keys that lead to it. If it throws, the value is withheld. */
  | ((value: AnyValue, path: string[]) => unknown)
  /** `****1111`. A value that is not more than twice this long is hidden whole. */
  | { keepLast: number }
  /** A keyed hash: equal values get equal pseudonyms, and without the key none can be checked. */
  | { pseudonym: string };

function textOf(value: AnyValue): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

function isCensored(value: AnyValue): boolean {
  return typeof value === 'string' && (value === REDACTED || /^anon_[\da-f]{16}$/.test(value));
}

/** A censor as a function that never throws. */
export function censorFunction(censor: Censor): (value: AnyValue, path: () => string[]) => unknown {
  if (typeof censor === 'string') return () => censor;
  if (typeof censor === 'function') {
    return (value, path) => {
      try {
        const result = censor(value, path());
        if (!(result instanceof Promise)) return result;
        result.catch(() => {});
      } catch {
        // What it threw may quote the secret.
      }
      return REDACTED;
    };
  }
  // What `measure` puts on a span comes here again in `redactSpanProcessor`, and must keep its pseudonym.
  if ('pseudonym' in censor)
    return (value) => (isCensored(value) ? value : `anon_${hmacSha256(censor.pseudonym, textOf(value)).slice(0, 16)}`);
  return (value) => {
    const text = typeof value === 'object' ? '' : String(value);
    if (text === REDACTED || (text.startsWith('****') && text.length === 4 + censor.keepLast)) return text;
    return text.length > 2 * censor.keepLast ? `****${text.slice(-censor.keepLast)}` : '****';
  };
}
