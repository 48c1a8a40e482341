import type { Entry, Outcome } from '../../delivery/destination.js';
import { outcomeOfStatus, type Reading } from '../../delivery/transport/http-sender.js';
import type { ReadReply } from '../../delivery/transport/http-types.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { contentOf, integerOf } from './protobuf-fields.js';

interface Explanation {
  rejected?: number;
  message?: string;
}

/** In `google.rpc.Status` and in a partial success alike, the message is field 2. */
function fromProtobuf(body: Uint8Array, isSuccess: boolean): Explanation {
  const fields = isSuccess ? contentOf(body, 1) : body;
  return { rejected: integerOf(fields, 1), message: fromUtf8(contentOf(fields, 2)) || undefined };
}

function fromJson(body: Uint8Array, isSuccess: boolean): Explanation {
  const { partialSuccess, message } = JSON.parse(fromUtf8(body)) as {
    partialSuccess?: { rejectedLogRecords?: string | number; errorMessage?: unknown };
    message?: unknown;
  };
  const text = isSuccess ? partialSuccess?.errorMessage : message;
  return { rejected: Number(partialSuccess?.rejectedLogRecords), message: typeof text === 'string' ? text : undefined };
}

/** The content type cannot be trusted: Loki answers JSON requests in protobuf, and proxies answer in HTML. */
function explain(body: Uint8Array, isSuccess: boolean): Explanation {
  for (const parse of body.length === 0 ? [] : [fromJson, fromProtobuf]) {
    try {
      return parse(body, isSuccess);
    } catch {
      // Not in this encoding.
    }
  }
  return {};
}

/** A login page, or a single-page application, answers 200 at any path. */
function isWebPage(body: Uint8Array): boolean {
  return /^\s*<(!doctype html|html)/i.test(fromUtf8(body.subarray(0, 100)));
}

export function isRetriedStatus(status: number): boolean {
  return [429, 502, 503, 504].includes(status);
}

/** What an `ExportLogsServiceResponse` means. */
export function outcomeOfSuccess(response: Uint8Array): Outcome {
  const { rejected, message } = explain(response, true);
  if (rejected) return { kind: 'delivered', rejected, message: `rejected them${message ? `: ${message}` : ''}` };
  return { kind: 'delivered', message: message ? `warned: ${message}` : undefined };
}

/** What the reply of an OTLP receiver means, over HTTP. */
export function readOtlpReply(reply: ReadReply, entries: readonly Entry[]): Reading {
  if (reply.status >= 200 && reply.status < 300) {
    if (!isWebPage(reply.body)) return outcomeOfSuccess(reply.body);
    return { kind: 'refused', message: `answered ${reply.status} with a web page, so it is no OTLP receiver` };
  }
  const outcome = outcomeOfStatus(reply, isRetriedStatus, explain(reply.body, false).message);
  if (outcome.kind !== 'rejected' || reply.status !== 400 || entries.length === 1) return outcome;
  return { ...outcome, note: 'some may have arrived: Loki, for one, keeps the valid records of such a request' };
}
