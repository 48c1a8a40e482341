import type { Outcome } from '../../delivery/destination.js';
import { type GrpcStatus, readGrpcReply } from '../../delivery/transport/grpc.js';
import { outcomeOfStatus } from '../../delivery/transport/http-sender.js';
import type { ReadReply } from '../../delivery/transport/http-types.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { contentOf, integerOf, readFields } from './protobuf-fields.js';
import { isRetriedStatus, outcomeOfSuccess } from './reply.js';

/** What the OTLP specification makes of each status. All others are `refused`. */
const KINDS: Partial<Record<GrpcStatus, 'retry' | 'rejected'>> = {
  CANCELLED: 'retry',
  DEADLINE_EXCEEDED: 'retry',
  ABORTED: 'retry',
  OUT_OF_RANGE: 'retry',
  UNAVAILABLE: 'retry',
  DATA_LOSS: 'retry',
  INVALID_ARGUMENT: 'rejected',
};

/** How the gRPC libraries say that a message is over their limit. */
const TOO_LARGE = /larger than|too (large|big)|exceed.*(size|length)|(size|length).*exceed/i;

/** The delay of the `RetryInfo` among the details of a `google.rpc.Status`. */
function retryDelayMs(status: Uint8Array): number | undefined {
  try {
    const details = readFields(status).filter(({ number }) => number === 3);
    const retryInfo = details
      .map(({ content }) => content)
      .find((detail) => fromUtf8(contentOf(detail, 1)).endsWith('/google.rpc.RetryInfo'));
    const delay = retryInfo && contentOf(contentOf(retryInfo, 2), 1);
    const delayMs = delay && integerOf(delay, 1) * 1000 + integerOf(delay, 2) / 1e6;
    // A negative duration reads as a huge one.
    return delayMs !== undefined && delayMs > 2 ** 40 ? 0 : delayMs;
  } catch {
    return undefined;
  }
}

function outcomeWithoutStatus(reply: ReadReply): Outcome {
  const isSuccess = reply.status >= 200 && reply.status < 300;
  if (isSuccess && String(reply.headers['content-type']).startsWith('application/grpc')) {
    return { kind: 'retry', message: 'failed: the reply broke off' };
  }
  if (isSuccess) return { kind: 'refused', message: `answered ${reply.status}, but not in gRPC` };
  const outcome = outcomeOfStatus(reply, isRetriedStatus);
  // Whoever answered has not read the records.
  return outcome.kind === 'rejected' ? { ...outcome, kind: 'refused' } : outcome;
}

/** What the reply of an OTLP receiver means, over gRPC. */
export function readOtlpGrpcReply(httpReply: ReadReply): Outcome {
  const reply = readGrpcReply(httpReply);
  if (reply === undefined) return outcomeWithoutStatus(httpReply);
  const { status, explanation } = reply;
  if (status === 'OK') return outcomeOfSuccess(reply.message);
  const message = `answered ${status}${explanation ? `: ${explanation}` : ''}`;
  const afterMs = retryDelayMs(reply.details);
  if (status === 'RESOURCE_EXHAUSTED') {
    if (afterMs !== undefined) return { kind: 'retry', message, afterMs };
    if (TOO_LARGE.test(explanation.slice(0, 500))) return { kind: 'too-large', message };
  }
  const kind = KINDS[status] ?? 'refused';
  return kind === 'retry' ? { kind, message, afterMs, busy: status === 'UNAVAILABLE' } : { kind, message };
}
