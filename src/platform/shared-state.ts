// The one global through which the copies of spanlog in a process work together.
import { VERSION } from './version.js';

/** A logger of the process's pipeline, with the two methods of OTel's logs API. */
export interface SharedLogger {
  enabled(options: { severityNumber?: number; eventName?: string }): boolean;
  emit(record: object): void;
}

/** The process's pipeline, as plain functions. Other versions rely on it, so it may only grow. */
export interface SharedPipeline {
  getLogger(name: string, version?: string): SharedLogger;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

interface Shared {
  pipeline?: SharedPipeline;
  /** The same for the first releases, which look for it here. */
  current?: { shutdown(): Promise<void> };
  /** Rises whenever a level, a rule or the pipeline changes. Loggers compare it to know that what they worked out holds. */
  changes: { count: number };
  /** Private to the copies of each version, such as its ESM and its CommonJS. */
  versions: Record<string, Record<string, unknown>>;
}

const KEY: unique symbol = Symbol.for('spanlog.v1.configured');

function join(): Shared {
  const holder = globalThis as { [KEY]?: Partial<Shared> };
  holder[KEY] ??= {};
  holder[KEY].changes ??= { count: 0 };
  holder[KEY].versions ??= {};
  return holder[KEY] as Shared;
}

export const shared: Shared = /* @__PURE__ */ join();

/** State that all copies of this version share. No other version sees it, so its form is free to change. */
export function sharedState<State>(name: string, create: () => State): State {
  shared.versions[VERSION] ??= {};
  const states = shared.versions[VERSION];
  states[name] ??= create();
  return states[name] as State;
}

/** A key for what the copies of this version keep on a context or a request. */
export function sharedKey(name: string): symbol {
  return Symbol.for(`spanlog ${VERSION} ${name}`);
}

/** Whether an object was made by a copy of this version. That of another is treated as any other library's. */
export function isOfThisVersion(value: object): boolean {
  return (value as { spanlogVersion?: unknown }).spanlogVersion === VERSION;
}
