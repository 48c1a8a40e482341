import type { Entry, Outcome, Sender } from '../../delivery/destination.js';
import type { HttpOptions } from '../../delivery/transport/http-options.js';
import { httpSender, outcomeOfStatus } from '../../delivery/transport/http-sender.js';
import type { ReadReply } from '../../delivery/transport/http-types.js';
import { isObject, refuse } from '../../options/check.js';
import { fromUtf8, toBinaryString, utf8 } from '../../platform/byte-writer.js';
import { oneLine, reasonOf, warnOnce } from '../../platform/warn.js';
import { isPlain } from '../../record/capture/objects.js';
import type { LogRecord } from '../../record/log-record.js';
import { type PlainRecord, toPlainRecord } from '../../record/plain-record.js';
import { cutToBytes, utf8Length } from '../fit-record.js';
import type { Alert } from './alert.js';

/** Within every service's limit for one block, embed or message. */
const MAX_PART_LENGTH = 2900;

/** Alerts in one message. It is Discord's limit, and as many as a reader takes in. */
export const MAX_ALERTS = 10;

/** What sets one chat service apart. */
export interface Chat {
  readonly name: string;
  readonly url: string;
  /** The service's limit for a message. Parts are measured in bytes with their markup, which is never less. */
  readonly maxLength: number;
  /** The least time between two messages. */
  readonly intervalMs: number;
  /** Statuses that say the address is gone, after which it must not be called again. */
  readonly finalStatuses?: readonly number[];
  /** Logged text as text, outside a code block. */
  escape(text: string): string;
  /** One alert in the service's markup. */
  part(alert: Alert): string;
  /** The request's JSON. */
  message(parts: string[]): object;
  /** Adds what only this service says in a reply to its usual meaning. */
  read?(reply: ReadReply, usual: Outcome): Outcome;
}

/** `text` with the three characters escaped that Slack's markup and Telegram's HTML reserve. */
export function escapeAngles(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** `text` with an invisible break after each `@` that could start a mention. */
export function breakMentions(text: string): string {
  return text.replace(/@(?=\S)/g, '@\u200b');
}

/** A reply's JSON; empty if it has none. */
export function jsonOf({ body }: ReadReply): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(fromUtf8(body));
    return isObject(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

/** An alert in the service's markup. The text is cut before it is escaped, so that no escape or tag is halved. */
export function fittedPart(chat: Chat, alert: Alert): string {
  let part = chat.part(alert);
  for (let bytes = utf8Length(alert.text); part.length > MAX_PART_LENGTH && bytes > 0; ) {
    bytes = Math.floor(bytes * 0.8);
    part = chat.part({ ...alert, text: cutToBytes(alert.text, bytes) });
  }
  return part;
}

/** Further fields for the JSON of each message. */
export type Payload = Readonly<Record<string, unknown>>;

/** Gives the fields for one record's message, or its whole text in the service's markup. The record's text is escaped. */
export type PayloadFunction = (record: PlainRecord) => Payload | string | undefined;

/** What a `PayloadFunction` gave: an alert's text, or the JSON of its fields. */
export interface OwnPayload {
  readonly part?: string;
  readonly fields?: string;
}

const MAX_TEXT_BYTES = 500;

function escapedCopy(value: unknown, chat: Chat): unknown {
  if (typeof value === 'string')
    return chat.escape(oneLine(cutToBytes(value, MAX_TEXT_BYTES)).replaceAll('`', '\u02cb'));
  if (Array.isArray(value)) return value.map((item) => escapedCopy(item, chat));
  if (!isObject(value) || !isPlain(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      /^[\w.-]*$/.test(key) ? key : escapedCopy(key, chat),
      escapedCopy(item, chat),
    ]),
  );
}

/** Asks the application's function about a record. Where that fails, the alert is sent as usual. */
export function payloadFinder(chat: Chat, given: PayloadFunction): (record: LogRecord) => OwnPayload {
  let isRunning = false;
  return (record) => {
    // It may have logged this record, and would do so without end.
    if (isRunning) return {};
    isRunning = true;
    try {
      const answer: unknown = given(escapedCopy(toPlainRecord(record), chat) as PlainRecord);
      if (answer instanceof Promise) answer.catch(() => {});
      if (answer === undefined) return {};
      const text =
        typeof answer === 'string' ? answer : isObject(answer) && isPlain(answer) ? JSON.stringify(answer) : '';
      if (text === '' || utf8Length(text) > MAX_PART_LENGTH)
        throw new Error(`it must return text or an object, of up to ${MAX_PART_LENGTH} bytes`);
      return typeof answer === 'string' ? { part: text } : { fields: text };
    } catch (thrown) {
      warnOnce(`the payload function of ${chat.name}Exporter failed, so the usual alert is sent: ${reasonOf(thrown)}`);
      return {};
    } finally {
      isRunning = false;
    }
  };
}

/** An entry's group: the id of a summary, if it is one, and on a second line the JSON of its own fields, if it has any. */
export function groupOf(summaryId: string, fields: string | undefined): string {
  return fields === undefined ? summaryId : `${summaryId}\n${toBinaryString(utf8(fields))}`;
}

export function splitGroup(group: string): [summaryId: string, fields?: string] {
  return group.split('\n') as [string, string?];
}

/**
 * `ours` with the fields of `theirs` added, at any depth. What is given for a list of ours, such as Discord's embeds,
 * is added to each item. Throws if a value of ours would be replaced, since the escaping of logged text rests on those.
 * Without a `name` it is replaced: a function has had the text escaped.
 */
function withPayload(ours: unknown, theirs: unknown, name?: string): unknown {
  if (ours === undefined || ours === theirs) return theirs;
  if (
    name === undefined &&
    (typeof theirs !== 'object' || theirs === null || (Array.isArray(theirs) && theirs.length !== 1))
  )
    return theirs ?? undefined;
  const fields: unknown = Array.isArray(theirs) && theirs.length === 1 ? theirs[0] : theirs;
  if (Array.isArray(ours) && ours.length > 0) return ours.map((item) => withPayload(item, fields, name));
  if (!isObject(ours) || !isObject(theirs))
    return name ? refuse(name, 'cannot be replaced: the exporter sets it') : theirs;
  const added = Object.entries(theirs).map(([key, value]) => [
    key,
    withPayload(Object.hasOwn(ours, key) ? ours[key] : undefined, value, name && `${name}.${key}`),
  ]);
  return { ...ours, ...Object.fromEntries(added) };
}

/** Sends each batch as one message, and keeps the service's pace whatever it answers. */
export function chatSender(
  chat: Chat,
  options: Omit<HttpOptions, 'compression'> & { payload?: Payload | PayloadFunction },
): Required<Sender> {
  const { headers, tls, proxy } = options;
  // A copy, so that what is checked now is what is sent later.
  const payload = JSON.parse(JSON.stringify(isObject(options.payload) ? options.payload : {})) as Payload;
  const message = (parts: string[]): unknown =>
    withPayload(chat.message(parts), payload, `${chat.name}Exporter options.payload`);
  message(['']);
  let final: Outcome | undefined;
  const read = (reply: ReadReply): Outcome => {
    const usual = outcomeOfStatus(reply, (status) => status === 429 || status >= 500);
    const outcome = chat.read?.(reply, usual) ?? usual;
    if (chat.finalStatuses?.includes(reply.status)) {
      final = {
        kind: 'refused',
        message: `the webhook answered ${reply.status} and is not called any more`,
        pauseMs: 1,
      };
    }
    if (outcome.kind === 'retry') return { ...outcome, afterMs: Math.max(outcome.afterMs || 0, chat.intervalMs) };
    return { ...outcome, pauseMs: Math.max(outcome.pauseMs || 0, chat.intervalMs) };
  };
  const body = (entries: readonly Entry[]): { contentType: string; bytes: Uint8Array } => {
    const usual = message(entries.map(({ data }) => fromUtf8(data)));
    const [, fields] = splitGroup(entries[0]?.group ?? '');
    const own: unknown = fields && JSON.parse(fromUtf8(Uint8Array.from(fields, (byte) => byte.charCodeAt(0))));
    return { contentType: 'application/json', bytes: utf8(JSON.stringify(own ? withPayload(usual, own) : usual)) };
  };
  const http = httpSender({ url: chat.url, headers, tls, proxy, body, read }) as Required<Sender>;
  return {
    ...http,
    send: async (entries, signal) => final ?? http.send(entries, signal),
    *sendBlocking(batches, timeoutMs) {
      return final ? batches.map(() => final as Outcome) : yield* http.sendBlocking(batches, timeoutMs);
    },
  };
}
