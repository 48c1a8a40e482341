import { cliqExporter, discordExporter, slackExporter, telegramExporter } from 'spanlog/destinations';
import { startServer } from '../support/receiver.js';

export const SECRET = ['very', 'private', 'part'].join('');

const decoded = (text) => text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
const hasStrayMarkup = (text) => /[<>]|&(?!amp;|lt;|gt;)/.test(text);

/** For each service: how to reach it, the text that it would show, and whether its documented limits refuse a message. */
const SERVICES = {
  slack: {
    exporter: (url, options) => slackExporter({ url: `${url}/services/T0/B0/${SECRET}`, ...options }),
    shown: ({ blocks }) => decoded(blocks.map(({ text }) => text.text).join('\n')),
    refuses: ({ text, blocks }) =>
      text.length > 4000 ||
      hasStrayMarkup(text) ||
      blocks.length > 50 ||
      blocks.some(({ text }) => text.text.length > 3000 || hasStrayMarkup(text.text.replace(/<http[^|]*\|Trace>/, ''))),
  },
  discord: {
    exporter: (url, options) => discordExporter({ url: `${url}/api/webhooks/1/${SECRET}`, ...options }),
    shown: ({ embeds }) => embeds.map(({ description }) => description).join(''),
    refuses: (message) =>
      message.embeds.length > 10 ||
      message.embeds.some(({ description }) => description.length > 4096) ||
      SERVICES.discord.shown(message).length > 6000,
  },
  telegram: {
    exporter: (url, options) => telegramExporter({ url, token: `12:${SECRET}`, chatId: 7, ...options }),
    untagged: (text) => text.replace(/<(b|pre|a)(?: href="[^"]*")?>([^<]*)<\/\1>/g, '$2'),
    shown: ({ text }) => decoded(SERVICES.telegram.untagged(text)),
    refuses: (message) =>
      hasStrayMarkup(SERVICES.telegram.untagged(message.text)) || SERVICES.telegram.shown(message).length > 4096,
  },
  cliq: {
    exporter: (url, options) => cliqExporter({ url: `${url}/api/v2/bots/b/incoming?zapikey=${SECRET}`, ...options }),
    shown: ({ text }) => text,
    refuses: ({ text }) => text.length > 5000 || text.includes('{@all}'),
  },
};

export const CHATS = Object.keys(SERVICES);

/** A stand-in for a chat service. `replies` are given first, each as status, body and headers. */
export async function startChat(name, replies = []) {
  const { exporter, shown, refuses } = SERVICES[name];
  const messages = [];
  const server = await startServer(({ body }, response) => {
    const message = JSON.parse(body);
    const [status, text = '', headers = {}] = replies.shift() ?? [refuses(message) ? 400 : 200];
    if (status === 200) messages.push(message);
    response.writeHead(status, headers).end(typeof text === 'string' ? text : JSON.stringify(text));
  });
  return {
    ...server,
    messages,
    shown: () => messages.map(shown).join('\n'),
    exporter: (options = {}) => exporter(server.url, options),
  };
}
