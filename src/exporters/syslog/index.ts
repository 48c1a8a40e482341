import type { Exporter } from '../../delivery/managed-exporter.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettings } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { HTTP_CHECKS, isUrl } from '../../delivery/transport/http-options.js';
import type { TlsOptions } from '../../delivery/transport/http-types.js';
import { aString, checkOptions, must, oneOf, refuse } from '../../options/check.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import { FACILITIES, fieldsOfMessage, type MessageOptions, messageEncoder } from './message.js';
import { type Framing, streamSender, udpSender } from './senders.js';

/** Options for `syslogExporter`. */
export interface SyslogOptions extends QueueOptions, MessageOptions {
  /** `udp://host:514`, `tcp://host:514` or `tls://host:6514`; these ports are the defaults. */
  url: string;
  /** For TCP and TLS. Default `octet-counting`. */
  framing?: Framing;
  /** Longer messages have their values cut. Default 2,048 for UDP, else 8,096, which is rsyslog's limit. */
  maxMessageBytes?: Size;
  tls?: TlsOptions;
}

/** Room for the longest header and some text. */
const SMALLEST_MESSAGE_BYTES = 1024;
const LARGEST_DATAGRAM_BYTES = 65_507;

/** Sends records to a syslog daemon as RFC 5424 messages. */
export function syslogExporter(options: SyslogOptions): Exporter {
  const isPeer = (url: unknown): boolean => isUrl(url, ['udp:', 'tcp:', 'tls:']) && new URL(String(url)).host !== '';
  const checks = {
    ...QUEUE_CHECKS,
    url: must('a udp://, tcp:// or tls:// URL with a host', isPeer),
    framing: oneOf(['octet-counting', 'newline']),
    maxMessageBytes: aSize,
    tls: HTTP_CHECKS.tls,
    facility: oneOf(Object.keys(FACILITIES)),
    appName: aString,
    hostname: aString,
    format: oneOf(['json', 'logfmt']),
  };
  checkOptions('syslogExporter', options, checks, ['url']);
  const { protocol, host, hostname, port } = new URL(options.url);
  const [isUdp, isTls] = [protocol === 'udp:', protocol === 'tls:'];
  if (options.tls && !isTls) refuse('syslogExporter options.tls', 'needs a tls:// URL');
  const maxBytes = bytesOf(options.maxMessageBytes ?? (isUdp ? 2048 : 8096));
  if (maxBytes < SMALLEST_MESSAGE_BYTES || (isUdp && maxBytes > LARGEST_DATAGRAM_BYTES)) {
    refuse('syslogExporter options.maxMessageBytes', 'must be at least 1024, and for UDP at most 65507');
  }
  const peer = {
    address: `${protocol}//${host}`,
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port) || (isTls ? 6514 : 514),
  };
  const warn = (message: string): void => exporter.reporter.report('warning', message);
  const { framing = 'octet-counting', tls = isTls ? {} : undefined } = options;
  const exporter: QueuedExporter = new QueuedExporter(
    options.name ?? 'syslog',
    {
      ...(isUdp ? udpSender(peer) : streamSender(peer, framing, tls, warn)),
      encode: messageEncoder(options, maxBytes),
      decode: fieldsOfMessage,
      maxBatchBytes: 2 ** 20,
    },
    queueSettings({ ...options, batchDelayMs: options.batchDelayMs ?? 100 }),
  );
  return exporter;
}
