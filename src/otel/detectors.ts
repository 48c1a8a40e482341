import { detectResources, hostDetector, osDetector, processDetector } from '@opentelemetry/resources';
import { envList } from '../options/environment.js';
import { instanceId } from '../platform/instance-id.js';

const instanceDetector = { detect: () => ({ attributes: { 'service.instance.id': instanceId() } }) };

/**
 * By their names in `OTEL_NODE_RESOURCE_DETECTORS`, where `startNodeSdk` says `service` for `serviceinstance`.
 * Its other names are for an agent: they may ask a network.
 */
const DETECTORS = {
  host: hostDetector,
  os: osDetector,
  process: processDetector,
  service: instanceDetector,
  serviceinstance: instanceDetector,
};
const BY_DEFAULT = ['host', 'process', 'serviceinstance'];

/** A command line can hold a secret in a form that no rule knows. */
const ONLY_ON_REQUEST = ['process.command_args'];

/** Deno would stop to ask for permission. */
function maySeeSystem(): boolean {
  type Deno = { permissions: { querySync(what: { name: string }): { state: string } } };
  const deno = (globalThis as { Deno?: Deno }).Deno;
  return (
    deno === undefined || ['sys', 'read'].every((name) => deno.permissions.querySync({ name }).state === 'granted')
  );
}

/** What the official detectors find at once about the host and the process. */
export function detectedAttributes(): Record<string, unknown> {
  const named = envList('OTEL_NODE_RESOURCE_DETECTORS').map((name) => name.toLowerCase());
  const names = named.length > 0 ? named : BY_DEFAULT;
  const detectors = Object.entries(DETECTORS)
    .filter(
      ([name, detector]) =>
        (names.includes(name) || names.includes('all')) && (detector === instanceDetector || maySeeSystem()),
    )
    .map(([, detector]) => detector);
  const found = detectResources({ detectors }).getRawAttributes();
  // Promises are left out: `host.id` takes a child process on most systems.
  return Object.fromEntries(
    found.filter(([key, value]) => !(value instanceof Promise) && (named.length > 0 || !ONLY_ON_REQUEST.includes(key))),
  );
}
