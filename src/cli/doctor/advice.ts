/** For a failed request, by what its message says; the first that fits is given. */
const ADVICE: readonly (readonly [sign: RegExp, advice: string])[] = [
  [
    /proxy answered 40[17]/,
    'The proxy wants a user and password, or did not take these. Put them in its URL, percent-encoded: http://user:password@host:port.',
  ],
  [
    /no way to the proxy/,
    'The proxy cannot be reached. Check its address, or name the receiver in NO_PROXY to go direct.',
  ],
  [
    /the proxy (answered|did not answer)/,
    'The proxy could not reach the receiver, or may not: many allow tunnels to port 443 only. Name the receiver in NO_PROXY to go direct.',
  ],
  [
    /did not speak HTTP\/2|not in gRPC|no application protocol/,
    "The other end does not speak gRPC. It may be OTLP's HTTP port (4318; gRPC is usually on 4317), or it may need https://.",
  ],
  [
    /answered UNIMPLEMENTED/,
    'The server speaks gRPC, but takes no logs. A Collector answers so if it has no logs pipeline.',
  ],
  [/HTTP (request (was sent )?)?to (an )?(HTTPS|SSL)/, 'The URL says http, but the receiver wants TLS. Try https://.'],
  [/with a web page/, 'This is a login page or a web interface. Use the address at which the service takes OTLP.'],
  [
    /answered (40[13]|UNAUTHENTICATED|PERMISSION_DENIED)/,
    'The receiver refused the credentials. Check OTEL_EXPORTER_OTLP_HEADERS, which takes name=value pairs.',
  ],
  [
    /answered 40[45]/,
    'There is no OTLP logs endpoint at this path. OTEL_EXPORTER_OTLP_ENDPOINT gets /v1/logs added; OTEL_EXPORTER_OTLP_LOGS_ENDPOINT is used as it is. A Collector also answers so if it has no logs pipeline.',
  ],
  [/answered 3\d\d/, 'Redirects are not followed, since they would take the credentials along. Use the final URL.'],
  [
    /answered 415/,
    'The receiver does not take this encoding. Try another OTEL_EXPORTER_OTLP_PROTOCOL: http/protobuf, http/json or grpc.',
  ],
  [
    /answered (429|50[234]|UNAVAILABLE)/,
    'The receiver is overloaded or down. A running logger would keep its records and try again.',
  ],
  [/answered|rejected/, 'The receiver was reached but did not take the record. Its own log should say why.'],
  [
    /ECONNREFUSED/,
    'Nothing listens at this address. Is the Collector running, and is the port right? In a container, localhost is the container itself.',
  ],
  [
    /ENOTFOUND|EAI_AGAIN/,
    'The host name is unknown here. Check its spelling, and that this machine is on the same network.',
  ],
  [
    /wrong version number|packet length too long/i,
    'The URL says https, but the receiver speaks plain HTTP. Try http://. A gRPC endpoint without a scheme counts as https.',
  ],
  [/altnames/, "The receiver's certificate is for another host name. Use the name that it was issued for."],
  [
    /certificate required|bad certificate/i,
    'The receiver wants a client certificate: set OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY.',
  ],
  [
    /certificate/i,
    "The receiver's certificate is not trusted. If it is valid, point OTEL_EXPORTER_OTLP_CERTIFICATE at its CA's PEM file.",
  ],
  [
    /no answer|ETIMEDOUT|UNREACH/,
    'Nothing came back. A firewall may be dropping the connection, or the receiver hangs.',
  ],
  [
    /Parse Error|hang up|ECONNRESET|EPIPE/,
    'The other end does not speak plain HTTP/1.1. It may be the gRPC port, which needs OTEL_EXPORTER_OTLP_PROTOCOL=grpc (HTTP is usually on 4318), or it may need https://.',
  ],
];

/** What to do about a request that failed with `message`. */
export function adviceFor(message: string): string | undefined {
  return ADVICE.find(([sign]) => sign.test(message))?.[1];
}
