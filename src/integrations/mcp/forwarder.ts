import type { Context } from '@opentelemetry/api';
import { scopeOf } from '../../context/ambient.js';
import { ImmediateExporter } from '../../delivery/immediate-exporter.js';
import type { Logger } from '../../logger/types.js';
import { reasonOf } from '../../platform/warn.js';
import { compileRule } from '../../record/level-rules.js';
import { SILENT, thresholdName } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';

/** MCP's levels and their severity numbers, lowest first. */
export const MCP_LEVELS: ReadonlyMap<unknown, number> = new Map(
  Object.entries({ debug: 5, info: 9, notice: 10, warning: 13, error: 17, critical: 18, alert: 19, emergency: 21 }),
);

/** Every record made during an MCP request carries this. */
export const IN_MCP_REQUEST = { 'rpc.system.name': 'jsonrpc' } as const;

/** The attribute that ties a record to its request. `request.id` cannot, since the application may replace it. */
export const SEQUENCE = 'spanlog.mcp.call';

/** Marks the context in which a notification is sent. What the transport logs there is not forwarded in turn. */
export const NOTIFYING: symbol = Symbol.for('spanlog mcp notifying');

const MAX_PER_SECOND = 200;
const MAX_UNSENT = 1000;
/** Transports that are never closed must not pile up. */
const MAX_CLIENTS = 10_000;
/** These describe the server's code, which is none of a client's business. */
const INTERNALS = /^(?:exception\.(?:stacktrace|details|fingerprint)|code\..*)$/;
const FRAME = /^ +at |:\d+:\d+\)?$/m;

/** What one client has been sent lately. */
export class Allowance {
  unsent = 0;
  private secondEndsAt = 0;
  private sentThisSecond = 0;

  /** Counts one more notification, if there is room for it. */
  takeTurn(): boolean {
    const now = performance.now();
    if (now >= this.secondEndsAt) {
      this.secondEndsAt = now + 1000;
      this.sentThisSecond = 0;
    }
    return this.unsent < MAX_UNSENT && ++this.sentThisSecond <= MAX_PER_SECOND;
  }
}

/** The way to a client: for the records of one of its requests, or for those outside any. */
export interface Recipient {
  /** The lowest that it is sent. Only `Forwarder.setLevel` changes it. */
  severity: number;
  /** False for a request that brings its own level. */
  readonly followsConnection: boolean;
  readonly allowance: Allowance;
  notify(params: Record<string, unknown>): Promise<void>;
}

function isInternal(key: string, value: unknown): boolean {
  if (key === 'stack') return [value].flat().some((text) => typeof text === 'string' && FRAME.test(text));
  return key === SEQUENCE || INTERNALS.test(key);
}

function paramsOf(record: LogRecord): Record<string, unknown> {
  const [level] = [...MCP_LEVELS].findLast(([, severity]) => severity <= record.severity) ?? ['debug'];
  const { message, trace_id, ...attributes } = record.attributes;
  // As in a JSON line, an attribute named like a key of the envelope is renamed.
  const renamed = { 'attr.message': message, 'attr.trace_id': trace_id };
  const content = { ...renamed, ...attributes, message: record.body, trace_id: record.spanContext?.traceId };
  const data: unknown = JSON.parse(
    JSON.stringify(content, (key, value) => (isInternal(key, value) ? undefined : value)),
  );
  const { name } = record.instrumentationScope;
  return { level, ...(name !== '' && { logger: name }), data };
}

/** Sends each record made during a request to the client whose request it is, and to no other. */
export class Forwarder extends ImmediateExporter {
  override readonly followsRuntimeRules: boolean = false;
  /** The requests in progress, by their `SEQUENCE`, which is never a client's choice. */
  readonly requests = new Map<unknown, Recipient>();
  /** The clients that get the records made outside any request. */
  private readonly clients = new Set<Recipient>();
  /** How many recipients there are at each severity. */
  private readonly demand = new Map<number, number>();
  /** The backlog can release a record that a client has already been sent. */
  private readonly forwarded = new WeakSet<LogRecord>();
  private remove: (() => Promise<void>) | undefined;
  private lowest = SILENT;
  /** Whom `receive` is to send its record. */
  private addressee: Recipient | undefined;

  constructor(
    private readonly log: Logger,
    private readonly forwardsOutside: boolean,
  ) {
    super('mcp');
  }

  /** `SILENT` is for a recipient that has gone. The exporter is in the pipeline only while somebody listens. */
  setLevel(recipient: Recipient, severity: number): void {
    this.count(recipient.severity, -1);
    this.count(severity, 1);
    recipient.severity = severity;
    const lowest = Math.min(SILENT, ...this.demand.keys());
    if (lowest === this.lowest) return;
    this.lowest = lowest;
    if (lowest === SILENT) {
      void this.remove?.();
      this.remove = undefined;
      return;
    }
    try {
      this.remove ??= this.log.addExporter(this);
    } catch (thrown) {
      this.reporter.report('failed', reasonOf(thrown));
    }
    const match = this.forwardsOutside ? {} : IN_MCP_REQUEST;
    this.tail([compileRule({ match, level: thresholdName(lowest) })]);
  }

  /** From now on the client gets the records made outside any request, if those are forwarded. */
  admit(client: Recipient): void {
    if (!this.forwardsOutside || this.clients.add(client).size <= MAX_CLIENTS) return;
    this.dismiss(this.clients.values().next().value as Recipient);
    this.reporter.report('queue-full', `only the newest ${MAX_CLIENTS} clients get the records outside requests`);
  }

  dismiss(client: Recipient): void {
    this.clients.delete(client);
  }

  /** A record is counted once for each client that it is owed to. */
  override accept(record: LogRecord, context?: Context): void {
    if (this.forwarded.has(record) || context?.getValue(NOTIFYING)) return;
    for (const recipient of this.recipientsOf(record, context)) {
      if (record.severity < recipient.severity) continue;
      this.forwarded.add(record.hold());
      this.addressee = recipient;
      super.accept(record);
    }
  }

  protected receive(record: LogRecord): void {
    const { allowance, notify } = this.addressee as Recipient;
    this.addressee = undefined;
    if (!allowance.takeTurn()) {
      this.lose(1, 'queue-full', `a client gets ${MAX_PER_SECOND} records a second at most, and only while it reads`);
      return;
    }
    const sending = notify(paramsOf(record));
    allowance.unsent++;
    this.tally.delivered++;
    void sending
      .catch((thrown: unknown) => {
        this.tally.delivered--;
        this.lose(1, 'write-failed', reasonOf(thrown));
      })
      .finally(() => allowance.unsent--);
  }

  private count(severity: number, change: number): void {
    const count = (this.demand.get(severity) ?? 0) + change;
    if (count > 0 && severity < SILENT) this.demand.set(severity, count);
    else this.demand.delete(severity);
  }

  /** The records of an HTTP request are somebody's too, so they are not for all clients. */
  private recipientsOf(record: LogRecord, context: Context | undefined): Iterable<Recipient> {
    const ambient = context && scopeOf(context)?.bindings.attributes;
    // What the backlog releases may stem from another call of the same trace.
    if (record.admission === 'released' && record.attributeAt(SEQUENCE) !== ambient?.[SEQUENCE]) return [];
    const recipient = this.requests.get(ambient?.[SEQUENCE]);
    if (recipient) return [recipient];
    return (ambient?.[SEQUENCE] ?? ambient?.['request.id']) === undefined ? this.clients : [];
  }
}
