// Captured attributes are the JSON `,"key":value,...`. A JSON line copies those bytes as they are, and objects are made
// only for those who ask.
import type { AnyValue } from '@opentelemetry/api-logs';
import { ByteWriter, fromUtf8 } from '../../platform/byte-writer.js';
import { sharedState } from '../../platform/shared-state.js';

/** Only a record that is near the default limits makes it grow. Memory that is never touched costs nothing. */
const STACK_BYTES = 2 ** 20;
/** Stands for an exotic value while JSON is parsed. No captured text holds a lone surrogate. */
const PLACEHOLDER = '\ud800';

/** With a class of its own, the engine can treat its buffer as a constant for as long as it has not grown. */
class CaptureStack extends ByteWriter {}

/**
 * Where all captures write. One that starts during another, as when a getter logs, writes after it and has ended
 * before that goes on. So `length` must be up to date whenever the application's code may run. The copies of the
 * package share it, since one's logger uses the caches of the other's pipeline.
 */
export const stack: ByteWriter = /* @__PURE__ */ sharedState('capture stack', () => new CaptureStack(STACK_BYTES));

/** A value that JSON can only show as a string, and where that string is, counted from the start of the JSON. */
export interface Exotic {
  readonly start: number;
  readonly end: number;
  readonly value: Uint8Array | number;
}

/** Captured bytes as JSON text, with placeholders for the exotic values. */
export function capturedText(bytes: Uint8Array, exotics: readonly Exotic[] = []): string {
  let json = '';
  let copied = 0;
  for (const [index, { start, end }] of exotics.entries()) {
    json += `${fromUtf8(bytes.subarray(copied, start))}"${PLACEHOLDER}${index}"`;
    copied = end;
  }
  return json + fromUtf8(copied === 0 ? bytes : bytes.subarray(copied));
}

/** The value that `capturedText` stands for. Attributes, which begin with a comma or are empty, become an object. */
export function parseCaptured(text: string, exotics: readonly Exotic[] | undefined): AnyValue {
  const json = text === '' || text[0] === ',' ? `{${text.slice(1)}}` : text;
  if (exotics === undefined) return JSON.parse(json) as AnyValue;
  return JSON.parse(json, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(PLACEHOLDER) ? exotics[Number(value.slice(1))]?.value : value,
  ) as AnyValue;
}
