import { envChoice, envInteger } from '../options/environment.js';
import { readTextFile } from '../platform/read-file.js';
import { readEnv } from '../platform/runtime.js';
import { sharedState } from '../platform/shared-state.js';
import { DEFAULT_LIMITS, type Limits, type ResolvedLimits } from '../record/policy.js';

/** Whether the process was started with `spanlog/register`. */
export const preload: { isActive: boolean } = sharedState('preload', () => ({ isActive: false }));

/** Whether `OTEL_SDK_DISABLED` switches logging off. */
export function isDisabledByEnvironment(): boolean {
  return envChoice('OTEL_SDK_DISABLED', ['true', 'false']) === 'true';
}

/** The text of `OTEL_CONFIG_FILE` without its comments, if the file sets up logs. OTel reports one that is unreadable. */
export function loggingConfigFile(): string | undefined {
  const path = readEnv('OTEL_CONFIG_FILE');
  try {
    const text = path && readTextFile(path).replace(/(^|\s)#.*/g, '$1');
    return text && /\blogger_provider["']?\s*:/.test(text) ? text : undefined;
  } catch {
    return undefined;
  }
}

/** The limits from code, then from the OTel variables, then the defaults. */
export function resolveLimits(given: Partial<Limits> = {}): ResolvedLimits {
  const fromEnvironment = (suffix: string): number | undefined =>
    envInteger(`OTEL_LOGRECORD_ATTRIBUTE_${suffix}`, 0) ?? envInteger(`OTEL_ATTRIBUTE_${suffix}`, 0);
  return {
    stringLength: given.stringLength ?? fromEnvironment('VALUE_LENGTH_LIMIT') ?? DEFAULT_LIMITS.stringLength,
    messageLength: given.stringLength ?? DEFAULT_LIMITS.messageLength,
    depth: given.depth ?? DEFAULT_LIMITS.depth,
    entries: given.entries ?? DEFAULT_LIMITS.entries,
    attributeCount: given.attributeCount ?? fromEnvironment('COUNT_LIMIT') ?? DEFAULT_LIMITS.attributeCount,
    recordBytes: given.recordBytes ?? DEFAULT_LIMITS.recordBytes,
  };
}
