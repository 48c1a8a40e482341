import type { Blocking } from '../../delivery/blocking.js';
import type { Outcome } from '../../delivery/destination.js';
import { callInWorker } from '../../delivery/transport/exit-worker.js';
import { reasonOf } from '../../platform/warn.js';

/** Where a syslog daemon listens. */
export interface Peer {
  /** The URL, for messages. */
  readonly address: string;
  readonly host: string;
  readonly port: number;
}

/** What a socket's error means. Anything but a broken or silent connection says that nobody listens. */
export function failureOutcome({ address }: Peer, failure: unknown): Outcome {
  const { code } = Object(failure) as { code?: string };
  const unreachable = code !== undefined && !['ECONNRESET', 'EPIPE', 'ETIMEDOUT'].includes(code);
  return { kind: 'retry', message: `${address} failed: ${reasonOf(failure)}`, unreachable };
}

/** Runs `source` once for each input, without the event loop. */
export function* sendInWorker(
  peer: Peer,
  source: string,
  inputs: readonly object[],
  timeoutMs: number,
): Blocking<Outcome[]> {
  return (yield* callInWorker(source, inputs, timeoutMs)).map((result) =>
    'failure' in result ? failureOutcome(peer, result.failure) : { kind: 'delivered' },
  );
}
