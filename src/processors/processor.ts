import type { Context } from '@opentelemetry/api';
import { type Check, withMethods } from '../options/check.js';
import { sharedKey } from '../platform/shared-state.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import type { Policy } from '../record/policy.js';

/** The record that a processor gets. Its type has had several names across SDK versions. */
export type ProcessedRecord = Parameters<LogRecordProcessor['onEmit']>[0];

/** What spanlog's own processors can tell its pipeline. */
export interface OwnProcessor extends LogRecordProcessor {
  /** It takes the place of the default console exporter. */
  readonly printsToConsole?: boolean;
  /** The end of the process need not wait for it. */
  readonly holdsNothing?: boolean;
  /** It wants `findings` on records. */
  readonly wantsFindings?: boolean;
  /** The rules by which it redacts. A logger in front of its provider captures by these, and says so in the context. */
  readonly policyFor?: (logger: string) => Policy;
}

/** What a logger emitted, as it was redacted by `policyFor`. */
export interface Emitted {
  readonly policyFor: OwnProcessor['policyFor'];
  readonly body: unknown;
  readonly attributes: Readonly<Record<string, unknown>>;
}

export const EMITTED: symbol = /* @__PURE__ */ sharedKey('emitted');

/** Checks that a value is a processor. */
export const aProcessor: Check = /* @__PURE__ */ withMethods(
  'a LogRecordProcessor',
  'onEmit',
  'forceFlush',
  'shutdown',
);

/** A processor that holds nothing back and never throws into the provider, which would pass that to the caller. */
export function ownProcessor(onEmit: (record: ProcessedRecord, context?: Context) => void): OwnProcessor {
  return {
    onEmit(record: ProcessedRecord, context?: Context): void {
      try {
        onEmit(record, context);
      } catch (thrown) {
        warnOnce(`a processor failed: ${reasonOf(thrown)}`);
      }
    },
    holdsNothing: true,
    forceFlush: async () => {},
    shutdown: async () => {},
  };
}
