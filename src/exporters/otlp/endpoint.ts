import type { Target } from '../../delivery/transport/http-types.js';
import { warnOnce } from '../../platform/warn.js';
import { grpcTarget, type Protocol, urlFromEnvironment, withLogsPath } from './environment.js';

const GRPC_METHOD = '/opentelemetry.proto.collector.logs.v1.LogsService/Export';

function grpcMethod(given: string | undefined): Target {
  const target = grpcTarget(given ?? urlFromEnvironment('grpc') ?? 'http://localhost:4317') as Target;
  const url = new URL(target.url);
  if (url.port === '4318') warnOnce(`the OTLP URL ${url.origin} has HTTP's port 4318; gRPC is usually on 4317`);
  return { ...target, url: new URL(GRPC_METHOD, url).href };
}

function httpUrl(given: string | undefined, protocol: Protocol): string {
  const fromCode = given !== undefined && new URL(given).pathname === '/' ? withLogsPath(given) : given;
  const url = new URL(fromCode ?? urlFromEnvironment(protocol) ?? 'http://localhost:4318/v1/logs');
  const shown = url.origin + url.pathname;
  if (/\/v1\/\w+\/v1\/logs$/.test(url.pathname)) {
    warnOnce(
      `the OTLP URL ${shown} has a doubled path: OTEL_EXPORTER_OTLP_ENDPOINT is a base URL and gets /v1/logs added`,
    );
  }
  if (url.port === '4317') {
    warnOnce(`the OTLP URL ${shown} has gRPC's port 4317: set OTEL_EXPORTER_OTLP_PROTOCOL=grpc, or use HTTP's 4318`);
  }
  return url.href;
}

/** Where requests go, from the `url` option or else the environment. It warns of the usual mistakes. */
export function resolveOtlpTarget(given: string | undefined, protocol: Protocol): Target {
  return protocol === 'grpc' ? grpcMethod(given) : { url: httpUrl(given, protocol) };
}
