import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { expect, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

export const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
export const SPAN_ID = 'b7ad6b7169203331';
export const TRACED = trace.setSpanContext(ROOT_CONTEXT, { traceId: TRACE_ID, spanId: SPAN_ID, traceFlags: 1 });

/** A logger with this one exporter. `stats` also checks that every record is accounted for. */
export function loggingTo(exporter, options = {}) {
  const { log, errors } = testLogger({ service: 'shop', exporters: [exporter], ...options });
  const stats = () => {
    const [all] = Object.values(log.stats().exporters);
    expect(all.delivered + all.queued + all.spooled + all.dropped).toBe(all.accepted);
    return all;
  };
  return { log, errors, stats, reported: () => errors.map(({ message }) => message).join('\n') };
}

/** Waits until `check` stops throwing. */
export const eventually = (check) => vi.waitFor(check, { timeout: 15_000, interval: 10 });

/** An environment in which the AWS SDK finds dummy credentials and looks nowhere else. */
export const AWS_ENV = {
  AWS_ACCESS_KEY_ID: 'testing',
  AWS_SECRET_ACCESS_KEY: 'testing',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: 'no-such-file',
  AWS_SHARED_CREDENTIALS_FILE: 'no-such-file',
  AWS_PROFILE: '',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};
