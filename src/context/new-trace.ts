import type { SpanContext } from '@opentelemetry/api';
import { ignoreVariable } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { randomSpanId, randomTraceId } from './random-ids.js';

/** From 0 to 1, as in OTel's consistent sampling: the `rv` of `tracestate`, else the last 56 bits of the trace id. */
export function randomnessOf({ traceId, traceState }: Pick<SpanContext, 'traceId' | 'traceState'>): number {
  const explicit = /(?:^|;)rv:([\da-f]{14})(?:;|$)/.exec(traceState?.get('ot') ?? '')?.[1];
  return Number.parseInt((explicit ?? traceId.slice(18)).slice(0, 13), 16) / 2 ** 52;
}

/** The share of new traces that `OTEL_TRACES_SAMPLER` samples. A sampler that needs a server counts as unset. */
export function tracedShare(): number {
  const sampler = readEnv('OTEL_TRACES_SAMPLER')?.toLowerCase();
  if (sampler?.endsWith('always_off')) return 0;
  if (!sampler?.endsWith('traceidratio')) return 1;
  const text = readEnv('OTEL_TRACES_SAMPLER_ARG') ?? '1';
  const share = Number(text);
  if (share >= 0 && share <= 1) return share;
  return ignoreVariable('OTEL_TRACES_SAMPLER_ARG', `"${text}" is not a number from 0 to 1`) ?? 1;
}

/** Marked as sampled only because the next service would otherwise stop tracing. */
class UndecidedTrace implements SpanContext {
  readonly traceFlags = 1;

  constructor(
    readonly traceId: string,
    readonly spanId: string,
  ) {}

  get isUndecided(): boolean {
    return true;
  }
}

export function undecidedTrace(traceId: string, spanId: string): SpanContext {
  return new UndecidedTrace(traceId, spanId);
}

/** Whether the sampled flag is a sampler's decision. */
export function wasDecided(ids: SpanContext): boolean {
  return !(ids as Partial<UndecidedTrace>).isUndecided;
}

/** Ids for a request or a job that came without any. */
export function newTrace(share: number = tracedShare()): SpanContext {
  const traceId = randomTraceId();
  const spanId = randomSpanId();
  if (share === 1) return new UndecidedTrace(traceId, spanId);
  return { traceId, spanId, traceFlags: randomnessOf({ traceId }) >= 1 - share ? 1 : 0 };
}
