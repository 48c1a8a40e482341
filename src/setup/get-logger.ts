import type { Logger } from '../logger/types.js';
import { redactForeignRecords } from '../otel/foreign-backend.js';
import { getLogger as getLateLogger } from '../otel/get-logger.js';
import { redactionPolicies } from '../processors/redact/policies.js';
import { DEFAULT_LIMITS } from '../record/policy.js';

/**
 * The logger of this name; `import.meta.url` gives the module's relative path. It binds late: to the pipeline of
 * `configure`, else to a provider registered with either OTel logs API, which gets redacted records, else to nothing.
 */
export function getLogger<Fields extends object = object>(name?: string, version?: string): Logger<Fields> {
  redactForeignRecords(() => redactionPolicies({}, DEFAULT_LIMITS));
  return getLateLogger<Fields>(name, version);
}
