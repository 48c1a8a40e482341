import type { Outcome } from '../../delivery/destination.js';
import { outcomeOfStatus, type ReadReply } from '../../delivery/transport/http-sender.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { type Field, fieldsInside, readFields } from './protobuf-fields.js';

const RETRIED_STATUSES = [429, 502, 503, 504];

interface Explanation {
  rejected?: number;
  message?: string;
}

/** In `google.rpc.Status` and in a partial success alike, the message is field 2. */
function fromProtobuf(body: Uint8Array, isSuccess: boolean): Explanation {
  const top = readFields(body);
  const fields = isSuccess ? fieldsInside(body, top, 1) : top;
  const field = (number: number): Field | undefined => fields.find((each) => each.number === number);
  const message = field(2);
  return { rejected: field(1)?.value, message: message && fromUtf8(body.subarray(message.contentStart, message.end)) };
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
  for (const parse of [fromJson, fromProtobuf]) {
    try {
      return parse(body, isSuccess);
    } catch {
      // Not in this encoding.
    }
  }
  return {};
}

/** What an OTLP receiver's reply means. */
export function readOtlpReply(reply: ReadReply): Outcome {
  const isSuccess = reply.status >= 200 && reply.status < 300;
  const { rejected, message } = reply.body.length > 0 ? explain(reply.body, isSuccess) : {};
  if (!isSuccess) return outcomeOfStatus(reply, (status) => RETRIED_STATUSES.includes(status), message);
  if (rejected) return { kind: 'delivered', rejected, message: `rejected them${message ? `: ${message}` : ''}` };
  return { kind: 'delivered', message: message ? `warned: ${message}` : undefined };
}
