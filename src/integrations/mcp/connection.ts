import { ROOT_CONTEXT } from '@opentelemetry/api';
import { runInContext } from '../../context/active.js';
import type { Logger } from '../../logger/types.js';
import { SILENT } from '../../record/levels.js';
import { Call, type Message, metaOf } from './call.js';
import { Allowance, type Forwarder, MCP_LEVELS, NOTIFYING, type Recipient } from './forwarder.js';

/** Sends a message on the transport, past the logger. */
export type Send = (message: Message & { jsonrpc?: '2.0' }, options?: { relatedRequestId?: unknown }) => Promise<void>;

const SET_LEVEL = 'logging/setLevel';
/** Keys of `_meta`, from revision 2026-07-28 on, which deprecates forwarding in favour of stderr and OTel. */
const REVISION = 'io.modelcontextprotocol/protocolVersion';
const LOG_LEVEL = 'io.modelcontextprotocol/logLevel';
const METHOD_NOT_FOUND = -32601;
const INVALID_PARAMS = -32602;
/** Past this many unanswered requests, the oldest is given up. */
const MAX_CALLS = 10_000;

/** Severities. `SILENT` as `lowest` turns forwarding off. */
export interface ClientLevels {
  /** The lowest that a client can get. */
  readonly lowest: number;
  /** For a client that sets none. */
  readonly initial: number;
}

/** The traffic with one client. It adds MCP's logging feature to whatever server is behind it. */
export class Connection {
  private readonly calls = new Map<unknown, Call>();
  private readonly allowance = new Allowance();
  /** It has the level of the whole connection, which the revisions before 2026-07-28 know. */
  private readonly client: Recipient = this.recipient(undefined);
  private hasLevel = false;

  constructor(
    private readonly log: Logger,
    private readonly forwarder: Forwarder,
    private readonly levels: ClientLevels,
    private readonly send: Send,
  ) {}

  /** Sees a message from the client. `deliver` hands it to the server. */
  receive(message: Message, deliver: () => void): void {
    const { id, method, params } = message;
    if (method === 'notifications/cancelled') this.finish(params?.requestId);
    if (id === undefined || method === undefined) {
      deliver();
      return;
    }
    const call = this.begin(message);
    if (method === SET_LEVEL && this.levels.lowest < SILENT) {
      const severity = MCP_LEVELS.get(params?.level);
      if (severity === undefined) {
        const error = { code: INVALID_PARAMS, message: 'Unknown log level' };
        this.send(this.answer({ jsonrpc: '2.0', id, error } as Message)).catch(() => {});
        return;
      }
      this.setLevel(severity);
    }
    call.run(deliver);
  }

  /** Sees a message from the server, and returns what to send in its place. */
  answer(message: Message): Message {
    const call = message.method === undefined ? this.calls.get(message.id) : undefined;
    if (call === undefined) return message;
    const response = this.levels.lowest < SILENT ? withLogging(call, message) : message;
    this.finish(message.id, response);
    return response;
  }

  close(): void {
    for (const id of [...this.calls.keys()]) this.finish(id);
    this.forwarder.setLevel(this.client, SILENT);
    this.forwarder.dismiss(this.client);
  }

  private begin(request: Message): Call {
    this.finish(request.id);
    if (this.calls.size >= MAX_CALLS) this.finish(this.calls.keys().next().value);
    const call = new Call(this.log, request);
    this.calls.set(request.id, call);
    const meta = metaOf(request.params);
    // The newer revisions forbid sending anything to a request that names no level.
    const hasOwnLevel = (meta[REVISION] ?? meta[LOG_LEVEL]) !== undefined;
    if (!hasOwnLevel && !this.hasLevel) this.setLevel(this.levels.initial);
    const recipient = this.recipient(request.id, !hasOwnLevel);
    this.forwarder.requests.set(call.sequence, recipient);
    const severity = hasOwnLevel ? (MCP_LEVELS.get(meta[LOG_LEVEL]) ?? SILENT) : this.client.severity;
    this.forwarder.setLevel(recipient, Math.max(severity, this.levels.lowest));
    return call;
  }

  /** Sets the connection's level, also for the requests in progress that follow it. */
  private setLevel(severity: number): void {
    const { forwarder } = this;
    this.hasLevel = true;
    if (severity < SILENT) forwarder.admit(this.client);
    const running = [...this.calls.values()].map(({ sequence }) => forwarder.requests.get(sequence));
    for (const recipient of [this.client, ...running]) {
      if (recipient?.followsConnection) forwarder.setLevel(recipient, Math.max(severity, this.levels.lowest));
    }
  }

  private recipient(relatedRequestId: unknown, followsConnection = true): Recipient {
    const notify: Recipient['notify'] = async (params) =>
      runInContext(ROOT_CONTEXT.setValue(NOTIFYING, true), () =>
        this.send({ jsonrpc: '2.0', method: 'notifications/message', params }, { relatedRequestId }),
      );
    return { severity: SILENT, followsConnection, allowance: this.allowance, notify };
  }

  private finish(id: unknown, response?: Message): void {
    const call = this.calls.get(id);
    if (call === undefined) return;
    this.calls.delete(id);
    this.forwarder.setLevel(this.forwarder.requests.get(call.sequence) as Recipient, SILENT);
    this.forwarder.requests.delete(call.sequence);
    call.end(response);
  }
}

/** Declares the capability, and accepts a level on behalf of a server that knows nothing of logging. */
function withLogging({ method }: Call, response: Message): Message {
  const { error, ...rest } = response;
  if (method === SET_LEVEL && error?.code === METHOD_NOT_FOUND) return { ...rest, result: {} };
  if ((method !== 'initialize' && method !== 'server/discover') || response.result === undefined) return response;
  const capabilities = { logging: {}, ...(response.result.capabilities as object) };
  return { ...response, result: { ...response.result, capabilities } };
}
