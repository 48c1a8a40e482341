// What only a whole resource takes: OTel's package, its detectors, and redacting all that they find.
import type { Attributes } from '@opentelemetry/api';
import { defaultResource, resourceFromAttributes } from '@opentelemetry/resources';
import { captureFields } from '../record/capture/capture.js';
import { TextCapture } from '../record/capture/text-capture.js';
import type { Resource } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import { detectedAttributes } from './detectors.js';
import { isResource } from './registered.js';

const NAMING_KEYS = ['service.name', 'deployment.environment.name', 'telemetry.sdk.name'];

export function asResource(given: Attributes | Resource): Resource {
  return isResource(given) ? given : resourceFromAttributes(given);
}

/** What every other source overrides. A provider's resource has its own defaults and detectors. */
export function defaultAttributes(hasProvider: boolean): Record<string, unknown> {
  const defaults = defaultResource().attributes;
  return hasProvider ? { 'service.name': defaults['service.name'] } : { ...defaults, ...detectedAttributes() };
}

export function redactedResource(merged: Record<string, unknown>, policy: Policy, schemaUrl?: string): Resource {
  const captured = captureFields(policy, merged) as Attributes;
  // A rule for people's names must not take the service's.
  for (const key of NAMING_KEYS)
    if (typeof merged[key] === 'string') captured[key] = new TextCapture(policy).text(merged[key], key);
  return resourceFromAttributes(captured, { schemaUrl });
}
