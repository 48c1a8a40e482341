// The messages of OTLP's logs and traces. What is not listed here is not stored, and so cannot slip past redaction.

/** A field's type, if it is no message. `time` is a fixed64, and the ids are bytes that JSON writes in hex. */
export type Scalar =
  'string' | 'bytes' | 'bool' | 'double' | 'int64' | 'uint32' | 'fixed32' | 'time' | 'enum' | 'traceId' | 'spanId';

/** By message and field: the field's number, and its type. `[]` marks a list. */
const MESSAGES: Record<string, Record<string, [number, string]>> = {
  LogsData: { resourceLogs: [1, 'ResourceLogs[]'] },
  ResourceLogs: { resource: [1, 'Resource'], scopeLogs: [2, 'ScopeLogs[]'], schemaUrl: [3, 'string'] },
  ScopeLogs: { scope: [1, 'Scope'], logRecords: [2, 'LogRecord[]'], schemaUrl: [3, 'string'] },
  LogRecord: {
    timeUnixNano: [1, 'time'],
    severityNumber: [2, 'enum'],
    severityText: [3, 'string'],
    body: [5, 'AnyValue'],
    attributes: [6, 'KeyValue[]'],
    droppedAttributesCount: [7, 'uint32'],
    flags: [8, 'fixed32'],
    traceId: [9, 'traceId'],
    spanId: [10, 'spanId'],
    observedTimeUnixNano: [11, 'time'],
    eventName: [12, 'string'],
  },
  TracesData: { resourceSpans: [1, 'ResourceSpans[]'] },
  ResourceSpans: { resource: [1, 'Resource'], scopeSpans: [2, 'ScopeSpans[]'], schemaUrl: [3, 'string'] },
  ScopeSpans: { scope: [1, 'Scope'], spans: [2, 'Span[]'], schemaUrl: [3, 'string'] },
  Span: {
    traceId: [1, 'traceId'],
    spanId: [2, 'spanId'],
    traceState: [3, 'string'],
    parentSpanId: [4, 'spanId'],
    name: [5, 'string'],
    kind: [6, 'enum'],
    startTimeUnixNano: [7, 'time'],
    endTimeUnixNano: [8, 'time'],
    attributes: [9, 'KeyValue[]'],
    droppedAttributesCount: [10, 'uint32'],
    events: [11, 'Event[]'],
    droppedEventsCount: [12, 'uint32'],
    links: [13, 'Link[]'],
    droppedLinksCount: [14, 'uint32'],
    status: [15, 'Status'],
    flags: [16, 'fixed32'],
  },
  Event: {
    timeUnixNano: [1, 'time'],
    name: [2, 'string'],
    attributes: [3, 'KeyValue[]'],
    droppedAttributesCount: [4, 'uint32'],
  },
  Link: {
    traceId: [1, 'traceId'],
    spanId: [2, 'spanId'],
    traceState: [3, 'string'],
    attributes: [4, 'KeyValue[]'],
    droppedAttributesCount: [5, 'uint32'],
    flags: [6, 'fixed32'],
  },
  Status: { message: [2, 'string'], code: [3, 'enum'] },
  Resource: { attributes: [1, 'KeyValue[]'], droppedAttributesCount: [2, 'uint32'] },
  Scope: {
    name: [1, 'string'],
    version: [2, 'string'],
    attributes: [3, 'KeyValue[]'],
    droppedAttributesCount: [4, 'uint32'],
  },
  KeyValue: { key: [1, 'string'], value: [2, 'AnyValue'] },
  AnyValue: {
    stringValue: [1, 'string'],
    boolValue: [2, 'bool'],
    intValue: [3, 'int64'],
    doubleValue: [4, 'double'],
    arrayValue: [5, 'ArrayValue'],
    kvlistValue: [6, 'KeyValueList'],
    bytesValue: [7, 'bytes'],
  },
  ArrayValue: { values: [1, 'AnyValue[]'] },
  KeyValueList: { values: [1, 'KeyValue[]'] },
};

/** A field of a message. */
export interface Field {
  readonly name: string;
  readonly type: Scalar | MessageType;
  readonly isList: boolean;
}

/** A kind of message. */
export interface MessageType {
  readonly name: string;
  readonly byNumber: Field[];
  /** Under OTLP's names, and under those of the .proto files, which the Collector takes too. */
  readonly byName: Map<string, Field>;
}

/** A message as OTLP's JSON has it. */
export type Message = Record<string, unknown>;

const TYPES = new Map<string, MessageType>(
  Object.keys(MESSAGES).map((name) => [name, { name, byNumber: [], byName: new Map() }]),
);
for (const { name: owner, byNumber, byName } of TYPES.values()) {
  for (const [name, [number, written]] of Object.entries(MESSAGES[owner] ?? {})) {
    const type = written.replace('[]', '');
    const field = { name, type: TYPES.get(type) ?? (type as Scalar), isList: type !== written };
    byNumber[number] = field;
    byName.set(name, field).set(name.replace(/[A-Z]/g, '_$&').toLowerCase(), field);
  }
}

/** Logs or traces: the type of a request, and the names of the lists on the way down to its records or spans. */
export interface Signal {
  readonly type: MessageType;
  readonly lists: readonly [resources: string, scopes: string, items: string];
}

export const LOGS: Signal = {
  type: TYPES.get('LogsData') as MessageType,
  lists: ['resourceLogs', 'scopeLogs', 'logRecords'],
};

export const TRACES: Signal = {
  type: TYPES.get('TracesData') as MessageType,
  lists: ['resourceSpans', 'scopeSpans', 'spans'],
};

/** The kinds of message that a request has many of, and the kinds that hold those of one resource. */
export const ITEMS: ReadonlySet<string> = new Set(['LogRecord', 'Span']);
export const GROUPS: ReadonlySet<string> = new Set(['ResourceLogs', 'ResourceSpans']);

/** The messages in a list, which may be absent. */
export function listIn(message: Message, name: string): Message[] {
  return (message[name] as Message[] | undefined) ?? [];
}
