import type { CloudWatchLogsClient } from '@aws-sdk/client-cloudwatch-logs';
import { type Destination, fieldsOfLine, type Outcome } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettings } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { aUrl, HTTP_CHECKS, type HttpOptions } from '../../delivery/transport/http-options.js';
import { proxyRules } from '../../delivery/transport/proxy.js';
import { aSchema, type Schema } from '../../formats/envelope.js';
import { jsonFormat } from '../../formats/json.js';
import { aString, checkOptions, must, oneOf, refuse, withMethods } from '../../options/check.js';
import { aTimeZone } from '../../options/quantities.js';
import { now } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import { PERIODS } from '../calendar.js';
import { lineWithin } from '../fit-record.js';
import { EVENT_OVERHEAD, entryOf, MAX_BATCH_BYTES, MAX_BATCH_EVENTS, messageOf } from './events.js';
import { type NameOptions, placeFinder } from './names.js';
import { Protocol } from './protocol.js';
import { Sdk } from './sdk.js';

/** Options for `cloudwatchExporter`. */
export interface CloudwatchOptions extends QueueOptions, NameOptions, Pick<HttpOptions, 'proxy'> {
  /** Set on each group that is written to. It must be a period that CloudWatch offers, such as 7, 30 or 365. */
  retentionDays?: number;
  /** Default: the SDK's, from `AWS_REGION` or the profile. */
  region?: string;
  /** Another endpoint, such as a VPC's or an emulator's. */
  url?: string;
  /** Used in place of a client on the SDK's credential chain. */
  client?: CloudWatchLogsClient;
  schema?: Schema;
}

const RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];
/** An event may have 1 MB. */
const MAX_MESSAGE_BYTES = 1_000_000 - EVENT_OVERHEAD;

function check(options: CloudwatchOptions): void {
  const checks = {
    ...QUEUE_CHECKS,
    group: aString,
    stream: (value: unknown, name: string) => typeof value === 'function' || aString(value, name),
    every: oneOf(PERIODS),
    timeZone: aTimeZone,
    retentionDays: must(`one of ${RETENTION_DAYS.join(', ')}`, (days) => RETENTION_DAYS.includes(days as number)),
    region: aString,
    url: aUrl,
    proxy: HTTP_CHECKS.proxy,
    client: withMethods('a CloudWatchLogsClient', 'send'),
    schema: aSchema,
  };
  checkOptions('cloudwatchExporter', options, checks, ['group']);
  if (options.client && (options.region ?? options.url)) {
    refuse('cloudwatchExporter options.client', 'has its own region and endpoint: leave out region and url');
  }
  if (options.client && options.proxy) {
    refuse('cloudwatchExporter options.client', 'makes its own connections: leave out proxy');
  }
}

class CloudwatchExporter extends QueuedExporter {
  /** A stream function is running. Each record that it logs would make it run again, for ever. */
  isNaming = false;

  protected override receive(record: LogRecord): void {
    if (this.isNaming) this.lose(1, 'loop', 'logged from inside the stream function, where sending it could loop');
    else super.receive(record);
  }
}

/** Sends records to Amazon CloudWatch Logs as JSON lines, and makes the group and stream if they are missing. */
export function cloudwatchExporter(options: CloudwatchOptions): Exporter {
  check(options);
  const warn = (message: string): void => exporter.reporter.report('warning', message);
  const placeOf = placeFinder(options, (thrown) => warn(`a record went to the default stream: ${reasonOf(thrown)}`));
  const format = jsonFormat(options.schema);
  const proxies = options.client ? {} : proxyRules(options.proxy);
  const sdk = new Sdk(options.client, { region: options.region, endpoint: options.url }, proxies);
  const protocol = new Protocol(options.retentionDays, warn);
  const destination: Destination = {
    maxBatchBytes: MAX_BATCH_BYTES,
    entryOverhead: EVENT_OVERHEAD,
    encode(record, out) {
      exporter.isNaming = true;
      const place = placeOf(record);
      exporter.isNaming = false;
      const { group, data } = entryOf(place, record.time, lineWithin(MAX_MESSAGE_BYTES, format, record));
      out.append(data);
      return group;
    },
    decode: (entry) => fieldsOfLine({ data: messageOf(entry) }),
    // Credentials that rotate must be fresh at the end of the process.
    prepare: () => sdk.learnSettings(),
    async send(entries, signal) {
      const steps = protocol.deliver(entries);
      let step = steps.next();
      while (!step.done) step = steps.next(await sdk.call(step.value, signal));
      return step.value;
    },
    needsLoop: () => sdk.needsLoop,
    *sendBlocking(batches, timeoutMs) {
      const deadline = now() + timeoutMs;
      const outcomes: Outcome[] = [];
      for (const entries of batches) {
        const steps = protocol.deliver(entries);
        let step = steps.next();
        while (!step.done) step = steps.next(yield* sdk.callBlocking(step.value, deadline - now()));
        outcomes.push(step.value);
      }
      return outcomes;
    },
    close: () => sdk.close(),
  };
  const maxBatchRecords = Math.min(options.maxBatchRecords ?? MAX_BATCH_EVENTS, MAX_BATCH_EVENTS);
  const settings = queueSettings({ ...options, maxBatchRecords });
  const exporter: CloudwatchExporter = new CloudwatchExporter(options.name ?? 'cloudwatch', destination, settings);
  return exporter;
}
