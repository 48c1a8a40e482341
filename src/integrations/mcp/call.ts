import { propagation, trace } from '@opentelemetry/api';
import { ambientState } from '../../context/ambient.js';
import { remoteTrace } from '../../context/carrier.js';
import { randomUuid } from '../../context/random-ids.js';
import type { Logger } from '../../logger/types.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { Operation, type Start, startOfCall } from '../operation.js';
import { IN_MCP_REQUEST, SEQUENCE } from './forwarder.js';

/** A JSON-RPC request, response or notification. */
export interface Message {
  id?: string | number;
  method?: string;
  params?: Fields;
  result?: Fields;
  error?: { code: number; message: string };
}

/**
 * JSON-RPC's codes for a message that cannot be parsed, is no request, or has a wrong method or parameters. Then MCP's
 * for an unknown resource, wrong headers, a missing capability, an unknown revision and a step that the user must take.
 */
const CLIENT_FAULTS: readonly number[] = [-32700, -32600, -32601, -32602, -32002, -32020, -32021, -32022, -32042];
/** The SDKs give an unknown tool or wrong arguments as a result. The first uses the same code for wrong output. */
const BAD_TOOL_CALL =
  /^(?:MCP error -32602: (?!Output validation)|Input validation error:|Invalid arguments for tool )/;
const NAME_KEYS: ReadonlyMap<unknown, string> = new Map([
  ['tools/call', 'gen_ai.tool.name'],
  ['prompts/get', 'gen_ai.prompt.name'],
]);

/** The SDK turns what a tool throws into the text of a result. */
function toolErrorText({ content }: Fields): unknown {
  const first: unknown = Array.isArray(content) ? content[0] : undefined;
  return isObject(first) ? first.text : undefined;
}

export function metaOf(params: Fields | undefined): Fields {
  return isObject(params?._meta) ? params._meta : {};
}

/** One transport carries calls of many traces, so the trace in `_meta` replaces that of the transport's span. */
function startOf(log: Logger, meta: Fields): Start {
  const start = startOfCall(log);
  const remote = remoteTrace(meta.traceparent, meta.tracestate);
  if (remote === undefined) return { ...start, baggage: meta.baggage ?? start.baggage };
  if (start.trace?.traceId === remote.traceId) return { ...start, trace: remote, baggage: meta.baggage };
  const hasSpan = trace.getSpan(start.parent) !== undefined;
  const parent = hasSpan ? propagation.deleteBaggage(trace.setSpanContext(start.parent, remote)) : start.parent;
  return { parent, traced: undefined, trace: remote, baggage: meta.baggage, inherited: start.inherited };
}

/** One request of an MCP client. */
export class Call extends Operation {
  readonly sequence: number;
  readonly method: string | undefined;
  private readonly title: string;
  private readonly attributes: Fields;

  constructor(log: Logger, { id: requestId, method, params }: Message) {
    // This counter is shared by all copies of the package.
    const sequence = ++ambientState.lastScopeId;
    const attributes = { 'request.id': randomUuid(), [SEQUENCE]: sequence, ...IN_MCP_REQUEST };
    super(log, attributes, startOf(log, metaOf(params)));
    this.sequence = sequence;
    this.method = method;
    this.attributes = { 'mcp.method.name': method, 'jsonrpc.request.id': String(requestId) };
    const nameKey = typeof params?.name === 'string' ? NAME_KEYS.get(method) : undefined;
    if (nameKey) this.attributes[nameKey] = params?.name;
    if (typeof params?.uri === 'string') this.attributes['mcp.resource.uri'] = params.uri;
    this.title = nameKey ? `${method} ${params?.name}` : String(method);
  }

  /** Writes the request's record. Without a response, the client cancelled or left. */
  end(response?: Message): void {
    const { result, error } = response ?? {};
    const attributes: Fields = { ...this.attributes, duration_ms: this.durationMs };
    if (error) {
      const code = String(error.code);
      const severity = CLIENT_FAULTS.includes(error.code) ? SEVERITY.warn : SEVERITY.error;
      Object.assign(attributes, { 'rpc.status_code': code, 'rpc.response.status_code': code, 'error.type': code });
      this.write(severity, `${this.title} failed`, attributes, error.message);
    } else if (result?.isError === true) {
      attributes['error.type'] = 'tool_error';
      const text = toolErrorText(result);
      const severity = typeof text === 'string' && BAD_TOOL_CALL.test(text) ? SEVERITY.warn : SEVERITY.error;
      this.write(severity, `${this.title} failed`, attributes, text);
    } else if (response === undefined) {
      this.write(SEVERITY.warn, `${this.title} cancelled`, attributes);
    } else {
      this.write(this.method === 'ping' ? SEVERITY.debug : SEVERITY.info, this.title, attributes);
    }
    this.close();
  }
}
