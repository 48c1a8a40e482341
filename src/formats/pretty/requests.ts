import { attributeAt, type Fields } from '../../record/capture/objects.js';
import type { PrettyRecord } from './options.js';

/** What the row of a request or a remote call shows in place of its record's message. */
export interface RequestRow {
  readonly message: string;
  /** With its `?`. */
  readonly query?: string;
  readonly status?: number;
  readonly durationMs?: unknown;
  /** The attributes that the row says already, or that are routine. */
  readonly taken: readonly string[];
}

const ROUTINE_OF_HTTP = ['url.scheme', 'client.address', 'user_agent.original'];
const SAID_BY_HTTP_ROW = [
  'http.request.method',
  'http.request.method_original',
  'http.route',
  'http.response.status_code',
  'http.aborted',
  'url.path',
  'url.query',
];
const ROUTINE_OF_CALLS = ['rpc.system.name', 'jsonrpc.request.id', 'spanlog.mcp.call'];
const MAY_BE_IN_CALL_MESSAGE = [
  'rpc.method',
  'rpc.status_code',
  'rpc.response.status_code',
  'error.type',
  'trpc.type',
  'mcp.method.name',
  'gen_ai.tool.name',
  'gen_ai.prompt.name',
];

function aNumber(value: unknown): number | undefined {
  return typeof value === 'number' ? value : undefined;
}

/** The record of `requestLogger`, whose message is like `GET /users/:id 200` unless the application gave its own. */
function httpRow(attributes: Readonly<Fields>, message: string): RequestRow | undefined {
  const { 'url.path': path, 'url.query': query, 'error.type': errorType } = attributes;
  const method = attributes['http.request.method_original'] ?? attributes['http.request.method'];
  if (typeof method !== 'string' || typeof path !== 'string') return undefined;
  const status = aNumber(attributes['http.response.status_code']);
  const routine = [...ROUTINE_OF_HTTP];
  if (errorType === String(status) || errorType === attributes['exception.type']) routine.push('error.type');
  const target = attributes['http.route'] ?? path;
  const start = typeof target === 'string' ? `${method} ${target} ` : '\n';
  if (!message.startsWith(start)) return 'url.scheme' in attributes ? { message, taken: routine } : undefined;
  const outcome = message.slice(start.length);
  const search = typeof query === 'string' ? `?${query}` : '';
  const taken = [...routine, ...SAID_BY_HTTP_ROW];
  if (outcome === String(status)) return { message: `${method} ${path}`, query: search, status, taken };
  return { message: `${method} ${path}${search} ${outcome}`, status, taken };
}

/** The record that pino-http writes when a response ends. */
function pinoHttpRow(attributes: Readonly<Fields>, message: string): RequestRow | undefined {
  if (attributes.responseTime === undefined || !/^request (completed|errored)$/.test(message)) return undefined;
  const [method, url, status] = ['req.method', 'req.url', 'res.statusCode'].map((key) => attributeAt(attributes, key));
  if (typeof method !== 'string' || typeof url !== 'string' || typeof status !== 'number') return undefined;
  const [path = ''] = url.split('?', 1);
  const taken = ['req', 'res', 'responseTime'];
  return {
    message: `${method} ${path}`,
    query: url.slice(path.length),
    status,
    durationMs: attributes.responseTime,
    taken,
  };
}

/** The record of a tRPC or MCP call, whose message is made of its attributes. */
function callRow(attributes: Readonly<Fields>, message: string): RequestRow | undefined {
  if (attributes['rpc.system.name'] === undefined || attributes.duration_ms === undefined) return undefined;
  const words: unknown[] = message.split(' ');
  return {
    message,
    taken: [...ROUTINE_OF_CALLS, ...MAY_BE_IN_CALL_MESSAGE.filter((key) => words.includes(attributes[key]))],
  };
}

export function requestRowOf({
  attributes,
  message,
}: Pick<PrettyRecord, 'attributes' | 'message'>): RequestRow | undefined {
  return httpRow(attributes, message) ?? pinoHttpRow(attributes, message) ?? callRow(attributes, message);
}

/** Whether the record's request id is a random UUID, which tells no more than its trace id. */
export function hasGeneratedId({ attributes }: PrettyRecord): boolean {
  const id = attributes['request.id'];
  return typeof id === 'string' && /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(id);
}
