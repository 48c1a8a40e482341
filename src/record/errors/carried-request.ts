// Keeps out of a record the request that an HTTP client or a database driver hung on its error.
import { fromUtf8 } from '../../platform/byte-writer.js';
import { type Fields, isError, isPlain } from '../capture/objects.js';
import { TRUNCATED } from '../capture/text-capture.js';
import { isData, mapMembers, type Sent, WITHHELD } from './quoted-request.js';

/** What clients call the parts of an exchange. */
const NAMES = {
  /** An error with such a field tells of a call to a server. */
  sign: /^(?:response\w*|res|req|request|url|uri|endpoint|status(?:_?code)?|operationName)$/i,
  /** Holds the request, with its method and URL. */
  request:
    /^(?:config|options|(?:(?:raw|original|last|http|failed)_?)?req(?:uest)?(?:_?(?:options|opts|config|init))?)$/i,
  response: /^(?:response|res)$/,
  url: /^(?:url|uri|href|endpoint|request(?:_?ur[il])?)$/i,
  /** Was sent, on any error. */
  sent: /^(?:(?:user|system|full)?_?prompts?|toolInput|body_?sent|(?:req(?:uest)?|sent|post)_?(?:body\w*|content|text|data|payload|json|param\w*|variables|args|input|headers))$/i,
  /** Was sent, on the error of a call. */
  argument: /^(?:variables|params|parameters|args|arguments|inputs?|form(?:Data)?|searchParams|qs)$/,
  /** Was sent if the reply is somewhere else. */
  either: /^(?:body|payload|messages)$/,
  /** The body of the reply, on the error itself. */
  reply: /^(?:response_?(?:body|text|data)|bodyText)$/i,
  /** The server's own words, in which no name means what it does on the error. */
  reason: /^(?:errors?|data|body|json)$/,
};
/** These are on most errors that have fields, and need no judging. */
const USUAL = new Set(['code', 'errno', 'syscall', 'status', 'statusCode']);
const REQUEST_BODIES = ['data', '_data', 'body', 'json', 'form', 'payload', 'params', 'variables'];
const RESPONSE_BODIES = ['data', '_data', 'errors', 'body', 'text'];
/** Characters kept of a server's reason. */
const MAX_REASON = 4096;
/** How far below an error a request is looked for. */
const MAX_DEPTH = 3;

const DATABASE_SIGNS = new Set('sql sqlState routine driverError keyValue writeErrors'.split(' '));
export const STATEMENT: RegExp =
  /^\W{0,64}(?:select|insert|update|delete|with|merge|replace|create|alter|drop|call|exec|set|begin)\b/i;
const HTTP_METHOD = /^(?:get|head|post|put|patch|delete|options)$/i;
const QUERY_PARAMETERS = /^(?:parameters|params|values|bindings|args)$/;
const ROW_DATA = /^(?:detail|where|fields|keyValue|op|writeErrors|errorResponse)$/;

type Holders = readonly [Fields, ...Fields[]];

function scalar(value: unknown): unknown {
  return value instanceof URL || (typeof value !== 'object' && typeof value !== 'function') ? value : undefined;
}

function isExchange(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const { method } = value as Fields;
  return (
    ['headers', 'header', 'url', 'requestUrl'].some((key) => key in value) ||
    (typeof method === 'string' && HTTP_METHOD.test(method))
  );
}

/** The turns of a chat are a prompt under any name. */
function isChat(value: unknown): boolean {
  const isTurn = (item: unknown): boolean =>
    isData(item) && 'role' in item && ('content' in item || 'parts' in item || 'text' in item);
  return Array.isArray(value) && value.slice(0, 16).some(isTurn);
}

/** Whether a field shows that a database driver made the error. Redis clients give the command. */
function isDatabaseSign(error: Fields, key: string): boolean {
  if (key === 'query') return 'parameters' in error || (typeof error.query === 'string' && STATEMENT.test(error.query));
  if (key === 'command') return typeof error.command !== 'string' || /^[A-Z]+$/.test(error.command);
  return DATABASE_SIGNS.has(key);
}

/** The start of what a server said. */
function bounded(reason: unknown): unknown {
  let room = MAX_REASON;
  const take = (value: unknown, depth: number): unknown => {
    if (room <= 0 || depth > 16) return TRUNCATED;
    room -= 4;
    if (typeof value === 'string') {
      const start = value.slice(0, Math.max(room, 0));
      room -= value.length;
      // Half a word could be half a secret, which no rule would know.
      return start === value ? value : `${/^.*[\s,]/s.exec(start)?.[0] ?? ''}${TRUNCATED}`;
    }
    if (!isData(value)) return value;
    const kept: [string, unknown][] = [];
    for (const [key, member] of Object.entries(Array.isArray(value) ? value.slice(0, MAX_REASON) : value)) {
      const isPastEnd = room <= 0;
      kept.push([isPastEnd ? '…' : key, take(member, depth + 1)]);
      room -= key.length;
      if (isPastEnd) break;
    }
    return Array.isArray(value) ? kept.map(([, member]) => member) : Object.fromEntries(kept);
  };
  return take(reason instanceof Uint8Array ? fromUtf8(reason.subarray(0, 4 * MAX_REASON)) : reason, 0);
}

/** The field of a response that has its body, if the client has read that. */
function bodyKeyOf(response: Fields): string | undefined {
  return RESPONSE_BODIES.find((key) => {
    const body = response[key];
    if (typeof body === 'string' || body instanceof Uint8Array || Array.isArray(body)) return body.length > 0;
    return isData(body) && Object.keys(body).length > 0;
  });
}

/** Says what may be logged of an error's fields, and notes in `sent` what it takes out. It can throw, as a getter can. */
export class RequestFilter {
  private isFromDatabase: boolean | undefined;

  constructor(
    private readonly error: Fields,
    private readonly keys: readonly string[],
    private readonly sent?: Sent,
  ) {}

  field(key: string, value: unknown): unknown {
    if (value === undefined || value === null || USUAL.has(key)) return value;
    const { error, keys } = this;
    this.isFromDatabase ??= keys.some((each) => isDatabaseSign(error, each));
    const kept = this.isFromDatabase ? this.withoutQueryData(key, value) : value;
    return kept === value ? this.member([error], key, value) : kept;
  }

  /** `holders` are the object that has `key` and those above it, up to the error. */
  private member(holders: Holders, key: string, value: unknown): unknown {
    const isObject = typeof value === 'object';
    if (value === null || (!isObject && typeof value !== 'string')) return value;
    if (this.wasSent(holders, key, value)) return this.withhold(value);
    if (NAMES.reply.test(key)) return bounded(value);
    if ((!isObject || value instanceof URL) && NAMES.url.test(key) && this.isCall(holders, key)) {
      const address = this.withoutQuery(String(value));
      return address === String(value) ? value : `${address}?${WITHHELD}`;
    }
    if (!isObject || isError(value)) return value;
    if (NAMES.response.test(key) && isExchange(value)) return this.response(value);
    // A GraphQL client's request has nothing of HTTP about it.
    if (NAMES.request.test(key) && (isExchange(value) || (/^req/i.test(key) && this.isCall(holders, key))))
      return this.request(value as Fields);
    if (holders.length > MAX_DEPTH || !isData(value) || NAMES.reason.test(key)) return value;
    const inner: Holders = [value as Fields, ...holders];
    return mapMembers(value, (member, name) => this.member(inner, name, member));
  }

  /** Whether a field other than `key` tells of a call. */
  private isCall(holders: Holders, key: string): boolean {
    const isSign = (each: string): boolean => each !== key && NAMES.sign.test(each);
    return holders.some((holder) => (holder === this.error ? this.keys : Object.keys(holder)).some(isSign));
  }

  private wasSent(holders: Holders, key: string, value: unknown): boolean {
    const [holder] = holders;
    if (NAMES.sent.test(key) || isChat(value)) return true;
    // The texts that a model was to embed.
    if (key === 'values' && 'modelId' in holder) return true;
    if (NAMES.argument.test(key)) return this.isCall(holders, key) || (key === 'variables' && 'query' in holder);
    if (!NAMES.either.test(key)) return false;
    const { response } = holder;
    const bodyKey = isExchange(response) ? bodyKeyOf(response) : undefined;
    const replyKey = Object.keys(holder).find((each) => NAMES.reply.test(each));
    const reply = bodyKey ? (response as Fields)[bodyKey] : replyKey && holder[replyKey];
    return Boolean(reply) && reply !== value;
  }

  private withhold(value: unknown): string {
    this.sent?.values.push(value);
    return WITHHELD;
  }

  private withoutQuery(url: string): string {
    const at = url.indexOf('?');
    if (at < 0) return url;
    this.sent?.texts.set(url.slice(at), `?${WITHHELD}`);
    return url.slice(0, at);
  }

  private summary(exchange: Fields): Fields {
    const url = scalar(exchange.url ?? exchange.requestUrl ?? exchange.uri ?? exchange.path);
    return {
      method: scalar(exchange.method) ?? undefined,
      url: url ? this.withoutQuery(String(url)) : undefined,
      status: scalar(exchange.status ?? exchange.statusCode),
    };
  }

  private request(request: Fields): Fields {
    if (this.sent !== undefined) {
      if (isPlain(request) && !isExchange(request)) this.withhold(request);
      for (const key of REQUEST_BODIES) this.withhold(request[key]);
    }
    return { ...this.summary(request), '…': WITHHELD };
  }

  private response(response: Fields): Fields {
    const summary = this.summary(response);
    if (this.sent !== undefined && isExchange(response.request)) this.request(response.request);
    const key = bodyKeyOf(response);
    if (key !== undefined) summary[key.replace('_', '')] = bounded(response[key]);
    // A GraphQL server may give data and errors both.
    summary.errors ??= bounded(response.errors);
    return summary;
  }

  /** Database drivers hang the statement's values on their errors. Its shape is kept. */
  private withoutQueryData(key: string, value: unknown): unknown {
    if (QUERY_PARAMETERS.test(key)) return this.withhold(value);
    if (ROW_DATA.test(key)) return WITHHELD;
    if (typeof value === 'string' && /^(sql|query|internalQuery)$/.test(key)) {
      const shape = value.slice(0, 16_384).replace(/'(?:[^'\\]|\\.|'')*'?|\b\d+\b(?<!\$\d+)/gs, '?');
      if (shape !== value) this.sent?.texts.set(value, shape);
      return shape;
    }
    if (key === 'command' && typeof value === 'object') return (value as Fields).name;
    if (key === 'errors' && Array.isArray(value)) {
      return value.slice(0, 100).map((item) => (isError(item) ? item : (item as Fields | null)?.message));
    }
    return value;
  }
}
