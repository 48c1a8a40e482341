import type { Outcome } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { aUrl } from '../../delivery/transport/http-options.js';
import { type ReadReply, retryAfterMs } from '../../delivery/transport/http-sender.js';
import { checkOptions } from '../../options/check.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { breakMentions, type Chat } from './chat.js';
import { AlertExporter, type AlertOptions, alertChecks } from './exporter.js';

const LOCKOUT_MS = 10 * 60_000;

/** Cliq documents no escape, so `{@user}`, `{#channel}` and `[name](zohoid:1)` are broken up. */
function inert(text: string): string {
  return breakMentions(text).replace(/\{(?=[@#])|\](?=\()/g, '$&\u200b');
}

/** Cliq has been seen to answer an excess of requests with a 400 that names it, in place of a 429. */
function read(reply: ReadReply, usual: Outcome): Outcome {
  const isLimited =
    reply.status === 429 || (reply.status === 400 && /request_limit_exceeded/i.test(fromUtf8(reply.body)));
  return isLimited
    ? { kind: 'retry', message: usual.message ?? '', afterMs: retryAfterMs(reply) ?? LOCKOUT_MS }
    : usual;
}

/** Where Zoho's pages disagree about a limit, the lower one is kept. */
function cliq(url: string): Chat {
  return {
    name: 'cliq',
    url,
    maxLength: 5000,
    intervalMs: 3100,
    part: ({ title, text, link }) => `*${title}*${link ? ` [Trace](${link})` : ''}\n\`\`\`\n${inert(text)}\n\`\`\``,
    message: (parts) => ({ text: parts.join('\n\n') }),
    read,
  };
}

/** Sends errors to a Zoho Cliq channel or bot. The URL holds the webhook token as `zapikey`. */
export function cliqExporter(options: AlertOptions & { url: string }): Exporter {
  checkOptions('cliqExporter', options, { ...alertChecks(), url: aUrl }, ['url']);
  return new AlertExporter(cliq(options.url), options);
}
