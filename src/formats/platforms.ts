import type { AnyValue } from '@opentelemetry/api-logs';
import type { Resource } from '../record/log-record.js';
import { type Dialect, environmentOf, serviceNameOf } from './envelope.js';

/** The formats that are JSON lines in a platform's own words. */
export type PlatformName = 'gcp' | 'ecs' | 'datadog' | 'lambda' | 'journald';

function versionOf({ attributes }: Resource): AnyValue {
  return attributes['service.version'] as AnyValue;
}

/** Where ECS maps an object: all its field sets, and inside them the names that an application is likely to use. */
// biome-ignore format: a table
const ECS_OBJECTS = [
  'agent', 'client', 'cloud', 'container', 'data_stream', 'destination', 'device', 'dll', 'dns', 'ecs', 'email', 'entity',
  'error', 'event', 'faas', 'file', 'gen_ai', 'group', 'host', 'http', 'labels', 'log', 'network', 'observer',
  'orchestrator', 'organization', 'package', 'process', 'registry', 'related', 'rule', 'server', 'service', 'source',
  'span', 'threat', 'tls', 'trace', 'transaction', 'url', 'user', 'user_agent', 'volume', 'vulnerability',
  'http.request', 'http.request.body', 'http.response', 'http.response.body',
  'client.geo', 'client.user', 'server.user', 'source.geo', 'source.user', 'destination.user',
  'user.changes', 'user.group', 'user.risk', 'user.target', 'user_agent.device', 'user_agent.os', 'device.model',
  'email.attachments', 'email.bcc', 'email.cc', 'email.from', 'email.reply_to', 'email.sender', 'email.to',
  'cloud.account', 'cloud.instance', 'cloud.project', 'cloud.service', 'container.image', 'faas.trigger', 'host.os',
  'dns.answers', 'dns.question', 'file.hash', 'log.file', 'log.origin', 'service.node', 'service.target',
  'process.parent', 'process.thread', 'process.user', 'gen_ai.request', 'gen_ai.response', 'gen_ai.tool',
];

export const PLATFORMS: Readonly<Record<PlatformName, Dialect>> = {
  gcp: {
    keys: {
      level: 'severity',
      msg: 'message',
      trace_id: 'logging.googleapis.com/trace',
      span_id: 'logging.googleapis.com/spanId',
      trace_flags: 'logging.googleapis.com/trace_sampled',
    },
    levels: {
      trace: 'DEBUG',
      debug: 'DEBUG',
      info: 'INFO',
      success: 'NOTICE',
      warn: 'WARNING',
      error: 'ERROR',
      fatal: 'CRITICAL',
    },
    omits: ['service'],
    // Error Reporting finds an error by its `stack_trace`, and files it under `serviceContext`.
    fields: {
      serviceContext(resource) {
        const service = serviceNameOf(resource);
        return service && { service, version: versionOf(resource) };
      },
    },
    attributes: { 'exception.stacktrace': 'stack_trace' },
    reserved: ['timestamp', 'timestampSeconds', 'timestampNanos', 'timeNanos', 'exception', 'level', 'msg'],
    leadsWithMessage: true,
    wantsSampled: true,
  },
  ecs: {
    keys: {
      time: '@timestamp',
      level: 'log.level',
      msg: 'message',
      service: 'service.name',
      logger: 'log.logger',
      event_name: 'event.action',
      trace_id: 'trace.id',
      span_id: 'span.id',
    },
    omits: ['trace_flags'],
    fields: {
      'ecs.version': () => '8.10.0',
      'service.version': versionOf,
      'service.environment': environmentOf,
      'event.dataset': serviceNameOf,
      'host.hostname': ({ attributes }) => attributes['host.name'] as AnyValue,
      'process.pid': ({ attributes }) => attributes['process.pid'] as AnyValue,
    },
    attributes: {
      'exception.type': 'error.type',
      'exception.message': 'error.message',
      'exception.stacktrace': 'error.stack_trace',
    },
    objects: ECS_OBJECTS,
    nestsAtDots: true,
    leadsWithMessage: true,
  },
  datadog: {
    keys: { time: 'timestamp', level: 'status', msg: 'message', logger: 'logger.name' },
    levels: { success: 'info' },
    fields: { 'dd.env': environmentOf, 'dd.version': versionOf },
    attributes: {
      'exception.type': 'error.kind',
      'exception.message': 'error.message',
      'exception.stacktrace': 'error.stack',
    },
    // biome-ignore format: one row for each thing that Datadog looks for
    reserved: [
      '@timestamp', '_timestamp', 'Timestamp', 'eventTime', 'date', 'published_date', 'syslog.timestamp',
      'severity', 'level', 'syslog.severity',
      'msg', 'log',
      'host', 'hostname', 'syslog.hostname', 'syslog.appname', 'syslog', 'dd.service',
      'dd.trace_id', 'dd.span_id', 'contextMap.dd.trace_id', 'contextMap.dd.span_id',
    ],
    nestsAtDots: true,
    leadsWithMessage: true,
  },
  lambda: {
    // These are the names in Lambda's own JSON lines. Its level filter takes any other line for info.
    keys: { time: 'timestamp', msg: 'message' },
    levels: { trace: 'TRACE', debug: 'DEBUG', info: 'INFO', warn: 'WARN', error: 'ERROR', fatal: 'FATAL' },
    attributes: {
      'faas.invocation_id': 'requestId',
      'exception.type': 'errorType',
      'exception.message': 'errorMessage',
      'exception.stacktrace': 'stackTrace',
    },
    leadsWithMessage: true,
    wantsStackLines: true,
  },
  journald: {
    // The journal removes the prefix, and takes it as the priority.
    prefixes: { trace: '<7>', debug: '<7>', info: '<6>', success: '<5>', warn: '<4>', error: '<3>', fatal: '<2>' },
  },
};
