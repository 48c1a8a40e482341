import { parseArgs } from 'node:util';
import { PRETTY_CHECKS, type PrettyOptions } from '../formats/pretty/options.js';
import { type LoggerRow, PINO_NUMBERS, type Role } from '../formats/reading/loggers.js';
import { oneOf, refuse, suggest } from '../options/check.js';
import { FILTER_OPTIONS, type Filter, filtersOf } from './query/filter.js';

/** The text of `--help`. */
export const HELP = `Usage
  app | spanlog [options]            print a stream of logs for people to read
  spanlog [options] FILE...          print files, merged by time (- is stdin)
  spanlog errors [options] FILE...   count errors by bug
  spanlog doctor                     show the settings and send a test record

It reads the JSON and logfmt of most loggers, OTLP and cloud exports, also
gzipped or behind a runner's prefix. Other lines pass through.

Choosing records
  -l, --level LEVEL       this level and above
  -s, --since WHEN        an age (15m, 2h, 7d) or a time (2026-03-14T09:00Z)
  -t, --trace ID          one trace; the start of its id is enough
  -w, --where KEY=VALUE   or KEY!=VALUE; * is any text; repeat it to narrow

Input
  -f, --follow            keep reading as files grow and are rotated;
                          a quoted 'app-*.log' also finds new ones
      --key NAME=FIELD    the field that holds time, level, msg, service,
                          logger, trace_id or span_id, if it is not found
      --encoding NAME     for a legacy code page, such as windows-1252

Output
  -x, --expand            show routine fields, all frames and all rows
      --json              write spanlog JSON lines
      --theme NAME        default, classic, minimal, emoji, dracula or monokai
      --time STYLE        time, datetime, iso, relative or none
      --time-zone ZONE    such as UTC or Asia/Tokyo
      --color, --no-color
  -h, --help
  -v, --version
`;

const OPTIONS = {
  ...FILTER_OPTIONS,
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

/** What the command was asked to do. */
export interface Request {
  readonly command: 'view' | 'errors' | 'doctor' | 'help' | 'version';
  /** `-` is stdin. */
  readonly files: readonly string[];
  readonly filters: readonly Filter[];
  /** The field names that `--key` gave. */
  readonly keys: LoggerRow;
  readonly follow: boolean;
  readonly encoding: string | undefined;
  readonly json: boolean;
  readonly pretty: PrettyOptions;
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

/** Reads the command line. Throws if it is wrong. */
export function parseArguments(args: string[]): Request {
  refuseUnknown(args);
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { theme, time, 'time-zone': timeZone, follow = false, json = false, encoding } = values;
  const [first] = positionals;
  const named = first === 'errors' || first === 'doctor' ? first : undefined;
  const files = positionals.slice(named ? 1 : 0);
  if (theme !== undefined) PRETTY_CHECKS.theme(theme, '--theme');
  if (time !== undefined) PRETTY_CHECKS.time(time, '--time');
  if (timeZone !== undefined) PRETTY_CHECKS.timeZone(timeZone, '--time-zone');
  checkEncoding(encoding);
  if (named && follow) refuse('--follow', `does not go with "${named}"`);
  if (named === 'doctor' && (files.length > 0 || json)) refuse('doctor', 'takes no files and writes no JSON');
  const hasNoInput = named !== 'doctor' && files.length === 0 && process.stdin.isTTY;
  return {
    command: values.version ? 'version' : values.help || hasNoInput ? 'help' : (named ?? 'view'),
    files: files.length > 0 ? [...new Set(files)] : ['-'],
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
  };
}
