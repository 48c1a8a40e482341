import type { Exporter } from '../../delivery/managed-exporter.js';
import { aUrl } from '../../delivery/transport/http-options.js';
import { checkOptions } from '../../options/check.js';
import { breakMentions, type Chat, escapeAngles } from './chat.js';
import { AlertExporter, type AlertOptions, alertChecks } from './exporter.js';

/** The title and the first line of the first alert, for notifications. */
function preview(part: string): string {
  const [title = '', , headline = ''] = part.split('\n', 3);
  return `${title.split('*')[1]}: ${breakMentions(headline)}`;
}

function slack(url: string): Chat {
  return {
    name: 'slack',
    url,
    maxLength: 12_000,
    intervalMs: 1000,
    part: ({ title, text, link }) =>
      `*${title}*${link ? ` <${escapeAngles(link)}|Trace>` : ''}\n\`\`\`\n${escapeAngles(text)}\n\`\`\``,
    message: (parts) => ({
      text: preview(parts[0] ?? ''),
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
