/** How each kind of refusal is told over HTTP and over gRPC. OTLP's clients try again only after `unavailable`. */
const CODES = {
  malformed: { http: 400, grpc: 3 },
  unauthorized: { http: 401, grpc: 16 },
  forbidden: { http: 403, grpc: 7 },
  notFound: { http: 404, grpc: 12 },
  wrongMethod: { http: 405, grpc: 12 },
  tooLarge: { http: 413, grpc: 8 },
  unsupported: { http: 415, grpc: 12 },
  unavailable: { http: 503, grpc: 14 },
} as const;

/** Why a request is not served. The message is printed, so it must never quote a body. */
export class Refusal extends Error {
  readonly codes: { readonly http: number; readonly grpc: number };

  constructor(kind: keyof typeof CODES, reason: string) {
    super(reason);
    this.codes = CODES[kind];
  }
}
