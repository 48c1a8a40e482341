import type { Entry, Outcome, Sender } from '../../delivery/destination.js';
import type { HttpOptions } from '../../delivery/transport/http-options.js';
import { httpSender, outcomeOfStatus } from '../../delivery/transport/http-sender.js';
import type { ReadReply } from '../../delivery/transport/http-types.js';
import { isObject, refuse } from '../../options/check.js';
import { fromUtf8, utf8 } from '../../platform/byte-writer.js';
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

/**
 * `ours` with the fields of `theirs` added, at any depth. What is given for a list of ours, such as Discord's embeds,
 * is added to each item. Throws if a value of ours would be replaced, since the escaping of logged text rests on those.
 */
function withPayload(ours: unknown, theirs: unknown, name: string): unknown {
  if (ours === undefined || ours === theirs) return theirs;
  const fields: unknown = Array.isArray(theirs) && theirs.length === 1 ? theirs[0] : theirs;
  if (Array.isArray(ours) && ours.length > 0) return ours.map((item) => withPayload(item, fields, name));
  if (!isObject(ours) || !isObject(theirs)) refuse(name, 'cannot be replaced: the exporter sets it');
  const added = Object.entries(theirs).map(([key, value]) => [
    key,
    withPayload(Object.hasOwn(ours, key) ? ours[key] : undefined, value, `${name}.${key}`),
  ]);
  return { ...ours, ...Object.fromEntries(added) };
}

/** Sends each batch as one message, and keeps the service's pace whatever it answers. */
export function chatSender(
  chat: Chat,
  options: Omit<HttpOptions, 'compression'> & { payload?: Payload },
): Required<Sender> {
  const { headers, tls, proxy } = options;
  // A copy, so that what is checked now is what is sent later.
  const payload = JSON.parse(JSON.stringify(options.payload ?? {})) as Payload;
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
  const body = (entries: readonly Entry[]): { contentType: string; bytes: Uint8Array } => ({
    contentType: 'application/json',
    bytes: utf8(JSON.stringify(message(entries.map(({ data }) => fromUtf8(data))))),
  });
  const http = httpSender({ url: chat.url, headers, tls, proxy, body, read }) as Required<Sender>;
  return {
    ...http,
    send: async (entries, signal) => final ?? http.send(entries, signal),
    *sendBlocking(batches, timeoutMs) {
      return final ? batches.map(() => final as Outcome) : yield* http.sendBlocking(batches, timeoutMs);
    },
  };
}
