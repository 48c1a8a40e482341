import type { Attributes } from '@opentelemetry/api';
import { otelGlobals } from '../context/active.js';
import { envList, ignoreVariable, splitPair } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { startTimer } from '../platform/timer.js';
import { TextCapture } from '../record/capture/text-capture.js';
import type { Resource } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import { registeredLogsProvider, resourceOfActiveSpan, resourceOfProvider } from './registered.js';
import type { ResourceSource } from './resource-wait.js';
import { asResource, defaultAttributes, redactedResource } from './whole-resource.js';

type Pairs = readonly (readonly [string, unknown])[];

/** Detectors that ask a cloud's metadata service can take seconds where there is none. */
const MAX_SETTLING_MS = 5000;
/** Looking for a provider costs a tenth of a record. One comes at start-up or never, so later looks are spaced out. */
const EAGER_READS = 1000;
const LATER_LOOK_EVERY = 32;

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

/** The attributes that are known by now, the strongest last. Reading `attributes` too early makes OTel complain. */
function settledPairs(resource: Resource | undefined): Pairs {
  if (!resource?.asyncAttributesPending) return Object.entries(resource?.attributes ?? {});
  const raw = resource.getRawAttributes?.() ?? Object.entries(resource.attributes);
  return raw.filter(([, value]) => typeof (value as Promise<unknown> | undefined)?.then !== 'function').reverse();
}

/** A placeholder never beats a real name, wherever each comes from. */
function isPlaceholder(key: string, value: unknown): boolean {
  return key === 'service.name' && /^(unknown_service(:|$)|$)/.test(String(value));
}

/** Enough for `serviceNameOf`. It never reaches an application's code. */
function nameOnly(name: unknown, policy: Policy): Resource {
  const attributes =
    typeof name === 'string' ? { 'service.name': new TextCapture(policy).text(name, 'service.name') } : {};
  return { attributes } as Resource;
}

/**
 * The resource of a pipeline: the environment, then the resource of the application's provider, then code. It follows
 * a provider that is registered later. Without one, OTel's defaults and detectors stand in.
 * Until `makeWhole` it has only the service's name, which is all that the console shows.
 */
export class ServiceResource implements ResourceSource {
  settling: Promise<void> | undefined = undefined;
  private resource: Resource;
  private reads = 0;
  private tracerProvider: object | undefined = undefined;
  private logsProvider: object | undefined = undefined;
  private theirs: Resource | undefined = undefined;
  private readonly fromEnvironment: Pairs = Object.entries({
    ...attributesFromEnvironment(),
    ...(readEnv('OTEL_SERVICE_NAME') && { 'service.name': readEnv('OTEL_SERVICE_NAME') }),
  });
  private readonly fromCode: Resource | undefined;
  private isWhole: boolean;

  /** `service` holds the attributes of the `service` option, which beat those of `given`. */
  constructor(
    given: Attributes | Resource | undefined,
    private readonly service: Attributes,
    private readonly policy: Policy,
  ) {
    this.fromCode = given && asResource(given);
    this.isWhole = given !== undefined;
    this.findTheirs();
    this.resource = this.build();
  }

  get current(): Resource {
    const looks = this.reads++ < EAGER_READS || this.reads % LATER_LOOK_EVERY === 0;
    if (looks && this.findTheirs()) this.resource = this.build();
    return this.resource;
  }

  /** To be called before anything that reads more than the service's name can get a record. */
  makeWhole(): void {
    if (this.isWhole) return;
    this.isWhole = true;
    this.resource = this.build(false);
  }

  /** True if the application's resource is another one than before. */
  private findTheirs(): boolean {
    const { theirs } = this;
    const tracerProvider = otelGlobals()?.trace;
    const logsProvider = registeredLogsProvider();
    if (tracerProvider !== this.tracerProvider || logsProvider !== this.logsProvider) {
      this.tracerProvider = tracerProvider;
      this.logsProvider = logsProvider;
      this.theirs = resourceOfProvider(tracerProvider) ?? resourceOfProvider(logsProvider);
    }
    if (tracerProvider !== undefined) this.theirs ??= resourceOfActiveSpan();
    return this.theirs !== theirs;
  }

  private build(waits = true): Resource {
    const { theirs, fromCode } = this;
    const pairs: Pairs = [
      ...Object.entries(this.isWhole ? defaultAttributes(theirs !== undefined) : {}),
      ...this.fromEnvironment,
      ...settledPairs(theirs),
      ...settledPairs(fromCode),
      ...Object.entries(this.service),
    ].filter(([, value]) => value !== undefined && value !== null);
    const merged = Object.fromEntries([...pairs, ...pairs.filter(([key, value]) => !isPlaceholder(key, value))]);
    const unsettled = [theirs, fromCode].filter((each) => each?.asyncAttributesPending);
    if (waits && unsettled.length > 0) this.waitFor(unsettled);
    if (!this.isWhole) return nameOnly(merged['service.name'], this.policy);
    return redactedResource(merged, this.policy, fromCode?.schemaUrl ?? theirs?.schemaUrl);
  }

  /** Attributes that settle after the wait still get onto later records. */
  private waitFor(resources: readonly (Resource | undefined)[]): void {
    const settling = new Promise<void>((resolve) => {
      const stopWaiting = (): void => {
        timer?.stop();
        this.resource = this.build(false);
        if (this.settling === settling) this.settling = undefined;
        resolve();
      };
      const timer = startTimer(stopWaiting, MAX_SETTLING_MS);
      void Promise.allSettled(resources.map(async (each) => each?.waitForAsyncAttributes?.())).then(stopWaiting);
    });
    this.settling = settling;
  }
}
