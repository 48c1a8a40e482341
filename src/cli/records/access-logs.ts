import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { fieldAt, numberIn } from '../query/fields.js';
import type { FoundRecord } from './entry.js';

/** The usual names in the formats of Envoy, nginx, Apache, HAProxy, Traefik, API Gateway, Cloudflare and Google Cloud. */
const NAMES = {
  status: 'response_code status status_code statusCode DownstreamStatus EdgeResponseStatus httpRequest.status',
  method: 'method request_method http_method httpMethod RequestMethod ClientRequestMethod httpRequest.requestMethod',
  target: 'path request_uri uri url request RequestPath resourcePath ClientRequestURI httpRequest.requestUrl',
};
const [STATUS = [], METHOD = [], TARGET = []] = Object.values(NAMES).map((names) => names.split(' '));

/** A request's line in an access log, as `requestLogger` would have worded it. */
function requestIn(line: Fields): { message: string; status: number } | undefined {
  const status = STATUS.map((key) => numberIn(fieldAt(line, key))).find((each) => each !== undefined);
  if (status === undefined || !(status === 0 || (status >= 100 && status < 1000))) return undefined;
  const [method, target] = [METHOD, TARGET].map((keys) =>
    keys.map((key) => fieldAt(line, key)).find((value) => typeof value === 'string'),
  );
  // Envoy's own name needs no more proof, and its TCP proxy has neither.
  if (method === undefined && target === undefined && !('response_code' in line)) return undefined;
  const path = target?.replace(/\?.*| HTTP\/[\d.]+$/s, '');
  return {
    message: [path?.startsWith(`${method} `) ? '' : method, path, String(status)].filter(Boolean).join(' '),
    status,
  };
}

/** Whether a line that has no level or message tells of a request. */
export function isAccessLine(line: Fields): boolean {
  return requestIn(line) !== undefined;
}

/** Gives the record of an access log a message, and a level by its status. Envoy's 0 says that no answer was sent. */
export function completeAccessRecord(record: FoundRecord, line: Fields): void {
  // Traefik writes an empty message, and `info` whatever the status.
  const isTraefik = record.body === '' && 'DownstreamStatus' in line;
  const request = record.body === undefined || isTraefik ? requestIn(line) : undefined;
  if (request === undefined) return;
  const { message, status } = request;
  record.body = message;
  if (isTraefik) record.severity = undefined;
  record.severity ??= status >= 500 ? SEVERITY.error : status >= 400 || status === 0 ? SEVERITY.warn : SEVERITY.info;
}
