import { writeDiagnostic } from './runtime.js';
import { sharedState } from './shared-state.js';

const MAX_WARNINGS = 100;

/** Text on one line, with nothing in it that a terminal would act on. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]+/gu, ' ').trim();
}

function warnings(): Set<string> {
  return sharedState('warnings', () => new Set<string>());
}

function filter(): { hide?: (text: string) => string } {
  return sharedState('warning filter', () => ({}));
}

/** Sets what takes known secrets out of warnings and reports, which may quote a path, a URL or another's error. */
export function filterWarnings(hide: (text: string) => string): void {
  filter().hide = hide;
}

export function withoutKnownSecrets(text: string): string {
  return filter().hide?.(text) ?? text;
}

export function hasWarned(): boolean {
  return warnings().size > 0;
}

/** Says `message` on stderr, once per process. */
export function warnOnce(text: string): void {
  const message = withoutKnownSecrets(text);
  const said = warnings();
  if (said.has(message) || said.size >= MAX_WARNINGS) return;
  said.add(message);
  writeDiagnostic(oneLine(message));
}

/** The message of whatever was thrown. Never throws. */
export function reasonOf(thrown: unknown): string {
  try {
    const { message, code } = Object(thrown) as { message?: unknown; code?: unknown };
    return String(message || code || thrown).slice(0, 500);
  } catch {
    return 'unknown error';
  }
}
