import type { Outcome } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { aUrl } from '../../delivery/transport/http-options.js';
import type { ReadReply } from '../../delivery/transport/http-sender.js';
import { checkOptions } from '../../options/check.js';
import { type Chat, jsonOf } from './chat.js';
import { AlertExporter, type AlertOptions, alertChecks } from './exporter.js';

/** Discord has no fixed quota: each reply says what is left of it, and when it is renewed. */
function read(reply: ReadReply, usual: Outcome): Outcome {
  const { headers } = reply;
  if (usual.kind === 'retry') return { ...usual, afterMs: Number(jsonOf(reply).retry_after) * 1000 || usual.afterMs };
  if (usual.kind !== 'delivered' || headers['x-ratelimit-remaining'] !== '0') return usual;
  return { ...usual, pauseMs: Number(headers['x-ratelimit-reset-after']) * 1000 };
}

function discord(webhook: string): Chat {
  const url = new URL(webhook);
  // Otherwise a message that was not saved raises no error.
  url.searchParams.set('wait', 'true');
  return {
    name: 'discord',
    url: url.href,
    maxLength: 6000,
    intervalMs: 400,
    // Discord blocks addresses that keep calling a webhook that is gone.
    finalStatuses: [401, 404],
    part: ({ title, text, link }) => `**${title}**${link ? ` [Trace](${link})` : ''}\n\`\`\`\n${text}\n\`\`\``,
    message: (parts) => ({ embeds: parts.map((description) => ({ description })), allowed_mentions: { parse: [] } }),
    read,
  };
}

/** Sends errors to a Discord webhook. */
export function discordExporter(options: AlertOptions & { url: string }): Exporter {
  checkOptions('discordExporter', options, { ...alertChecks(), url: aUrl }, ['url']);
  return new AlertExporter(discord(options.url), options);
}
