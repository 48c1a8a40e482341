import type { Exporter } from '../../delivery/managed-exporter.js';
import { aUrl } from '../../delivery/transport/http-options.js';
import { aCount, checkOptions, must } from '../../options/check.js';
import { breakMentions, type Chat, escapeAngles, jsonOf } from './chat.js';
import { AlertExporter, type AlertOptions, alertChecks } from './exporter.js';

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
