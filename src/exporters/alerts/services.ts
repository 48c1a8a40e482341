import type { Outcome } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { aUrl } from '../../delivery/transport/http-options.js';
import { retryAfterMs } from '../../delivery/transport/http-sender.js';
import type { ReadReply } from '../../delivery/transport/http-types.js';
import { aCount, checkOptions, must } from '../../options/check.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { breakMentions, type Chat, escapeAngles, jsonOf } from './chat.js';
import { AlertExporter, type AlertOptions, alertChecks } from './exporter.js';

/** Slack and Cliq have no escape for these marks, so look-alikes take their place where they could open a style. */
function breakEmphasis(text: string): string {
  return text.replace(/[*~]|(?<![A-Za-z\d])_/g, (mark) => ({ '*': '\u2217', '~': '\u223c' })[mark] ?? '\u02cd');
}

/** The title and the first line of the first alert, for notifications. */
function slackPreview(part: string): string {
  const [title = '', fence, headline = ''] = part.split('\n', 3);
  // A payload function's text has no code block.
  return fence === '```' ? `${title.split('*')[1]}: ${breakMentions(headline)}` : title;
}

function slack(url: string): Chat {
  return {
    name: 'slack',
    url,
    maxLength: 12_000,
    intervalMs: 1000,
    escape: (text) => breakEmphasis(escapeAngles(breakMentions(text))),
    part: ({ title, text, link }) =>
      `*${title}*${link ? ` <${escapeAngles(link)}|Trace>` : ''}\n\`\`\`\n${escapeAngles(text)}\n\`\`\``,
    message: (parts) => ({
      text: slackPreview(parts[0] ?? ''),
      mrkdwn: false,
      unfurl_links: false,
      unfurl_media: false,
      // Without `verbatim`, Slack turns a plain @here into a mention.
      blocks: parts.map((text) => ({ type: 'section', text: { type: 'mrkdwn', text, verbatim: true } })),
    }),
  };
}

/** Sends errors to a Slack incoming webhook. */
export function slackExporter(options: AlertOptions & { url: string }): Exporter {
  checkOptions('slackExporter', options, { ...alertChecks(), url: aUrl }, ['url']);
  return new AlertExporter(slack(options.url), options);
}

/** Discord has no fixed quota: each reply says what is left of it, and when it is renewed. */
function readDiscordReply(reply: ReadReply, usual: Outcome): Outcome {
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
    escape: (text) => breakMentions(text).replace(/[\\*_~|<>[\]]|^[#-]/g, '\\$&'),
    part: ({ title, text, link }) => `**${title}**${link ? ` [Trace](${link})` : ''}\n\`\`\`\n${text}\n\`\`\``,
    message: (parts) => ({ embeds: parts.map((description) => ({ description })), allowed_mentions: { parse: [] } }),
    read: readDiscordReply,
  };
}

/** Sends errors to a Discord webhook. */
export function discordExporter(options: AlertOptions & { url: string }): Exporter {
  checkOptions('discordExporter', options, { ...alertChecks(), url: aUrl }, ['url']);
  return new AlertExporter(discord(options.url), options);
}

/** Options for `telegramExporter`. */
export interface TelegramOptions extends AlertOptions {
  /** The bot's token. */
  token: string;
  /** A chat's id, or a channel's `@name`. */
  chatId: number | string;
  /** The topic, in a group that has topics. */
  threadId?: number;
  /** The Bot API server. Default `https://api.telegram.org`. */
  url?: string;
}

function telegram({ url = 'https://api.telegram.org', token, threadId, ...options }: TelegramOptions): Chat {
  let { chatId } = options;
  return {
    name: 'telegram',
    url: `${url.replace(/\/$/, '')}/bot${token}/sendMessage`,
    maxLength: 4096,
    // People have positive ids and take a message a second; groups take 20 a minute.
    intervalMs: Number(chatId) > 0 ? 1000 : 3000,
    escape: (text) => escapeAngles(breakMentions(text)).replaceAll('"', '&quot;'),
    part({ title, text, link }) {
      const anchor = link ? ` <a href="${escapeAngles(link)}">Trace</a>` : '';
      return `<b>${title}</b>${anchor}\n<pre>${escapeAngles(breakMentions(text))}</pre>`;
    },
    message: (parts) => ({
      chat_id: chatId,
      message_thread_id: threadId,
      text: parts.join('\n\n'),
      parse_mode: 'HTML',
      link_preview_options: { is_disabled: true },
    }),
    read(reply, usual) {
      if (usual.kind === 'delivered') return usual;
      const message = usual.message.replaceAll(token.slice(token.indexOf(':') + 1), '[REDACTED]');
      const { retry_after, migrate_to_chat_id } = Object(jsonOf(reply).parameters) as Record<string, unknown>;
      if (typeof retry_after === 'number') return { kind: 'retry', message, afterMs: retry_after * 1000 };
      if (typeof migrate_to_chat_id !== 'number' || migrate_to_chat_id === chatId) return { ...usual, message };
      chatId = migrate_to_chat_id;
      return { kind: 'retry', message };
    },
  };
}

/** Sends errors to a Telegram chat through a bot. */
export function telegramExporter(options: TelegramOptions): Exporter {
  const token = must('a bot token: digits, a colon and the secret', (value) => /^\d+:[\w-]+$/.test(String(value)));
  const chatId = must("a chat's id or a channel's @name", (value) => /^(-?\d+|@\w+)$/.test(String(value)));
  const checks = { ...alertChecks(), token, chatId, threadId: aCount, url: aUrl };
  checkOptions('telegramExporter', options, checks, ['token', 'chatId']);
  return new AlertExporter(telegram(options), options);
}

const CLIQ_LOCKOUT_MS = 10 * 60_000;

/** Cliq documents no escape, so `{@user}`, `{#channel}` and `[name](zohoid:1)` are broken up. */
function inertInCliq(text: string): string {
  return breakMentions(text).replace(/\{(?=[@#])|\](?=\()/g, '$&\u200b');
}

/** Cliq has been seen to answer an excess of requests with a 400 that names it, in place of a 429. */
function readCliqReply(reply: ReadReply, usual: Outcome): Outcome {
  const isLimited =
    reply.status === 429 || (reply.status === 400 && /request_limit_exceeded/i.test(fromUtf8(reply.body)));
  return isLimited
    ? { kind: 'retry', message: usual.message ?? '', afterMs: retryAfterMs(reply) ?? CLIQ_LOCKOUT_MS }
    : usual;
}

/** Where Zoho's pages disagree about a limit, the lower one is kept. */
function cliq(url: string): Chat {
  return {
    name: 'cliq',
    url,
    maxLength: 5000,
    intervalMs: 3100,
    escape: (text) => breakEmphasis(inertInCliq(text)),
    part: ({ title, text, link }) =>
      `*${title}*${link ? ` [Trace](${link})` : ''}\n\`\`\`\n${inertInCliq(text)}\n\`\`\``,
    message: (parts) => ({ text: parts.join('\n\n') }),
    read: readCliqReply,
  };
}

/**
 * Sends errors to a Zoho Cliq channel or bot. The URL holds the webhook token as `zapikey`, and its path after
 * `https://cliq.zoho.com/api/v2/` decides who posts:
 * - `channelsbyname/<channel>/message` posts as the token's owner, or with `&bot_unique_name=<bot>` as that bot.
 * - `bots/<bot>/message` is a direct message from the bot, to the `userids` in `payload` if there are any.
 * - `bots/<bot>/incoming` calls the bot's webhook handler with `{ text }`.
 */
export function cliqExporter(options: AlertOptions & { url: string }): Exporter {
  checkOptions('cliqExporter', options, { ...alertChecks(), url: aUrl }, ['url']);
  return new AlertExporter(cliq(options.url), options);
}
