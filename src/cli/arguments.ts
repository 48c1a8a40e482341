import { statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { PRETTY_CHECKS, type PrettyOptions } from '../formats/pretty/options.js';
import { type LoggerRow, PINO_NUMBERS, type Role } from '../formats/reading/loggers.js';
import { oneOf, refuse, suggest } from '../options/check.js';
import { STORE } from './input/paths.js';
import { FILTER_OPTIONS, type Filter, filtersOf } from './query/filter.js';

/** The text of `--help`. */
export const HELP = `Usage
  app | spanlog [options]      print a stream of logs for people to read
  spanlog [options] FILE...    print files, merged by time (- is stdin)
  spanlog trace ID [FILE...]   draw one trace, with its records inside
  spanlog top [FILE...]        count by statement, or with --by FIELD by that
  spanlog errors [FILE...]     count errors by bug
  spanlog dev [-- COMMAND...]  take OTLP on localhost, and show it in a browser
  spanlog dev FILE...          show files in a browser
  spanlog doctor               show the settings and send a test record

It reads the JSON and logfmt of most loggers, OTLP logs and spans, and cloud
exports, also gzipped or behind a runner's prefix. Other lines pass through.
A FILE may be a directory. Without one, trace, top and errors read a pipe, or
else the directory .spanlog.

Choosing records
  -l, --level LEVEL       this level and above
  -s, --since WHEN        an age (15m, 2h, 7d) or a time (2026-03-14T09:00Z)
      --until WHEN        the same, for the end
  -t, --trace ID          one trace; the start of its id is enough
  -w, --where KEY=VALUE   or KEY!=VALUE; * is any text; repeat it to narrow;
                          >, >=, < and <= need quotes: 'duration_ms>=500'
      --grep PATTERN      text or a regular expression in any value, any case
      --limit N           only the first N records or rows

Input
  -f, --follow            keep reading as files grow and are rotated;
                          a quoted 'app-*.log' also finds new ones
      --key NAME=FIELD    the field that holds time, level, msg, service,
                          logger, trace_id or span_id, if it is not found
      --encoding NAME     for a legacy code page, such as windows-1252

For dev
      --port N            in place of 4318 and 4317; 0 is any free one
      --dir DIRECTORY     in place of .spanlog
      --no-redact         store secrets as they arrive

Output
  -x, --expand            show routine fields, all frames and all rows
      --json              write JSON lines
      --fields A,B        only these fields
      --theme NAME        default, classic, minimal, emoji, dracula or monokai
      --time STYLE        time, datetime, iso, relative or none
      --time-zone ZONE    such as UTC or Asia/Tokyo
      --color, --no-color
  -h, --help
  -v, --version
`;

const OPTIONS = {
  ...FILTER_OPTIONS,
  limit: { type: 'string' },
  fields: { type: 'string', multiple: true },
  by: { type: 'string' },
  port: { type: 'string' },
  dir: { type: 'string' },
  'no-redact': { type: 'boolean' },
  follow: { type: 'boolean', short: 'f' },
  key: { type: 'string', multiple: true },
  encoding: { type: 'string' },
  expand: { type: 'boolean', short: 'x' },
  json: { type: 'boolean' },
  theme: { type: 'string' },
  time: { type: 'string' },
  'time-zone': { type: 'string' },
  color: { type: 'boolean' },
  'no-color': { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** The parts of a record that `--key` can name, by their names in spanlog's own line. */
const KEY_ROLES: Record<string, Role> = {
  time: 'time',
  level: 'level',
  msg: 'message',
  service: 'service',
  logger: 'logger',
  trace_id: 'traceId',
  span_id: 'spanId',
};

const TOP_FIELDS = ['value', 'count', 'errors', 'bytes', 'p50', 'p95', 'max'];

/** What `spanlog dev` was asked to do besides. */
export interface DevOptions {
  readonly port: number | undefined;
  readonly dir: string;
  readonly redacts: boolean;
  /** What follows `--`. */
  readonly command: readonly string[];
}

/** What the command was asked to do. */
export interface Request {
  readonly command: 'view' | 'errors' | 'top' | 'trace' | 'dev' | 'doctor' | 'help' | 'version';
  /** `-` is stdin. Empty for a report that was given none, and for `dev` as a receiver. */
  readonly files: readonly string[];
  readonly filters: readonly Filter[];
  /** The id, or its start, that follows `trace`. */
  readonly traceId: string;
  readonly by: string | undefined;
  readonly limit: number | undefined;
  readonly fields: readonly string[] | undefined;
  /** The field names that `--key` gave. */
  readonly keys: LoggerRow;
  readonly follow: boolean;
  readonly encoding: string | undefined;
  readonly json: boolean;
  readonly pretty: PrettyOptions;
  readonly dev: DevOptions;
}

function refuseUnknown(args: string[]): void {
  for (const token of parseArgs({ args, options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option' || Object.hasOwn(OPTIONS, token.name)) continue;
    const valid = Object.keys(OPTIONS).map((name) => `--${name}`);
    refuse(token.rawName, `is not an option. ${suggest(token.rawName, valid).replace(/ Valid.*/, '')}`);
  }
}

function rowOf(keys: readonly string[]): LoggerRow {
  const row: LoggerRow = { readsOwn: true, numbers: PINO_NUMBERS };
  for (const key of keys) {
    const [, name = '', field] = /^([^=]*)=(.+)$/s.exec(key) ?? refuse('--key', 'must be NAME=FIELD, as in msg=text');
    oneOf(Object.keys(KEY_ROLES))(name, 'the name in --key');
    row[KEY_ROLES[name] as Role] = field;
  }
  return row;
}

function checkEncoding(label: string | undefined): void {
  try {
    new TextDecoder(label);
  } catch {
    refuse('--encoding', 'must be the name of an encoding, such as windows-1252 or shift_jis');
  }
}

function subcommandOf(word: string | undefined): 'errors' | 'doctor' | 'top' | 'trace' | 'dev' | undefined {
  if (word === 'errors' || word === 'doctor') return word;
  if (word !== 'top' && word !== 'trace' && word !== 'dev') return undefined;
  // A file of such a name was read before there was the subcommand.
  return statSync(word, { throwIfNoEntry: false })?.isDirectory() === false ? undefined : word;
}

/** The id may be given as the `traceparent` header that holds it. */
function traceIdOf(word = ''): string {
  const id = /^00-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/i.exec(word)?.[1] ?? word;
  if (/^[\da-f]{1,32}$/i.test(id)) return id.toLowerCase();
  return refuse('trace', 'needs a trace id, or its start, in hex digits. "spanlog top --by trace_id" lists some');
}

function limitOf(text: string | undefined): number | undefined {
  if (text !== undefined && !/^0*[1-9]\d*$/.test(text)) refuse('--limit', 'must be a whole number above 0');
  return text === undefined ? undefined : Number(text);
}

function fieldNamesOf(lists: readonly string[] | undefined, isTop: boolean): string[] | undefined {
  const names = lists?.flatMap((list) => list.split(',').map((name) => name.trim())).filter(Boolean);
  if (names?.length === 0) refuse('--fields', 'must name fields, as in time,msg,tenant');
  if (isTop) for (const name of names ?? []) oneOf(TOP_FIELDS)(name, 'each of the --fields of top');
  return names;
}

type Values = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

function devOptionsOf(values: Values, isDev: boolean, files: readonly string[], command: string[]): DevOptions {
  const { port, dir = STORE, 'no-redact': keepsSecrets } = values;
  const forbid = (names: (keyof Values)[], reason: string): void => {
    for (const name of names) if (values[name] !== undefined) refuse(`--${name}`, reason);
  };
  if (!isDev) forbid(['port', 'dir', 'no-redact'], 'goes with "dev" only');
  else if (files.length > 0) forbid(['dir', 'no-redact'], 'does not go with files, which are shown as they are');
  else forbid(['follow', 'key', 'encoding'], 'goes with files only');
  if (isDev) forbid(['limit'], 'does not go with "dev"');
  if (files.length > 0 && command.length > 0) refuse('dev', 'takes files or a command, not both');
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) < 65_536)) refuse('--port', 'must be from 0 to 65535');
  if (dir === '') refuse('--dir', 'must name a directory');
  return { port: port === undefined ? undefined : Number(port), dir, redacts: !keepsSecrets, command };
}

/** Reads the command line. Throws if it is wrong. */
export function parseArguments(args: string[]): Request {
  refuseUnknown(args);
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { theme, time, 'time-zone': timeZone, follow = false, json = false, encoding } = values;
  const named = subcommandOf(positionals[0]);
  const toRun = named === 'dev' && args.includes('--') ? args.slice(args.indexOf('--') + 1) : [];
  const files = positionals.slice(named === 'trace' ? 2 : named ? 1 : 0, positionals.length - toRun.length);
  if (theme !== undefined) PRETTY_CHECKS.theme(theme, '--theme');
  if (time !== undefined) PRETTY_CHECKS.time(time, '--time');
  if (timeZone !== undefined) PRETTY_CHECKS.timeZone(timeZone, '--time-zone');
  checkEncoding(encoding);
  if (named && named !== 'dev' && follow) refuse('--follow', `does not go with "${named}"`);
  if (named === 'doctor' && (files.length > 0 || json)) refuse('doctor', 'takes no files and writes no JSON');
  if (values.by !== undefined && named !== 'top') refuse('--by', 'goes with "top" only');
  const hasNoInput = named === undefined && files.length === 0 && process.stdin.isTTY;
  const command = values.version ? 'version' : values.help || hasNoInput ? 'help' : (named ?? 'view');
  const isReport = command === 'errors' || command === 'top' || command === 'trace';
  return {
    command,
    files: files.length > 0 || isReport || command === 'dev' ? [...new Set(files)] : ['-'],
    traceId: command === 'trace' ? traceIdOf(positionals[1]) : '',
    by: values.by,
    limit: limitOf(values.limit),
    fields: fieldNamesOf(values.fields, named === 'top'),
    filters: filtersOf(values),
    keys: rowOf(values.key ?? []),
    follow,
    encoding,
    json,
    pretty: {
      theme,
      time,
      timeZone,
      expand: values.expand,
      colors: values['no-color'] ? false : values.color,
    } as PrettyOptions,
    dev: devOptionsOf(values, named === 'dev', files, toRun),
  };
}
