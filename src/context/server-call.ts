import type { Context, Span } from '@opentelemetry/api';

const RPC_METADATA: symbol = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

/** What OTel's HTTP instrumentation keeps in the context of a request that it received. */
export interface ServerCall {
  readonly span: Span;
}

export function serverCallOf(active: Context): ServerCall | undefined {
  return active.getValue(RPC_METADATA) as ServerCall | undefined;
}
