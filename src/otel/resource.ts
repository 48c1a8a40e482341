import type { Attributes } from '@opentelemetry/api';
import { defaultResource, resourceFromAttributes } from '@opentelemetry/resources';
import { envList, ignoreVariable, splitPair } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { Capture } from '../record/capture/capture.js';
import type { Resource } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import type { LoggerOptions } from '../setup/options.js';

const NAMING_KEYS = ['service.name', 'deployment.environment.name', 'telemetry.sdk.name'];

/** By the specification, one bad item discards the whole variable. */
function attributesFromEnvironment(): Attributes {
  try {
    const pairs = envList('OTEL_RESOURCE_ATTRIBUTES').map((item) => {
      const pair = splitPair(item);
      if (pair === undefined || pair[1].includes('=')) throw new SyntaxError();
      return pair.map(decodeURIComponent);
    });
    return Object.fromEntries(pairs) as Attributes;
  } catch {
    return (
      ignoreVariable('OTEL_RESOURCE_ATTRIBUTES', 'it must be key=value pairs, with "," "=" and "%" percent-encoded') ??
      {}
    );
  }
}

function isResource(resource: LoggerOptions['resource']): resource is Resource {
  return typeof resource?.merge === 'function';
}

/** The resource: OTel's defaults, then the environment, then code. It is redacted like any attributes. */
export function resourceFor(options: LoggerOptions, policy: Policy): Resource {
  const service = typeof options.service === 'string' ? { name: options.service } : options.service;
  const sources = [
    defaultResource().attributes,
    attributesFromEnvironment(),
    { 'service.name': readEnv('OTEL_SERVICE_NAME') },
    isResource(options.resource) ? options.resource.attributes : (options.resource ?? {}),
    {
      'service.name': service?.name,
      'service.version': service?.version,
      'service.instance.id': service?.instanceId,
      'deployment.environment.name': service?.environment,
    },
  ];
  const merged = Object.fromEntries(sources.flatMap(Object.entries).filter(([, value]) => value !== undefined));
  const capture = new Capture(policy);
  capture.attributes(merged);
  const captured = capture.finish()?.attributes as Attributes;
  // A rule for people's names must not take the service's.
  for (const key of NAMING_KEYS)
    if (typeof merged[key] === 'string') captured[key] = new Capture(policy).text(merged[key], key);
  return resourceFromAttributes(captured);
}
