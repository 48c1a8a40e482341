import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { withoutColors } from '../formats/format.js';
import { withBody } from '../formats/pretty/index.js';
import { Renderer } from '../formats/pretty/renderer.js';
import { visible } from '../formats/pretty/text.js';
import { objectOf } from '../formats/reading/json.js';
import { ByteWriter } from '../platform/byte-writer.js';
import type { Fields } from '../record/capture/objects.js';
import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { isPattern } from './input/paths.js';
import { notice, print, STDOUT } from './output.js';
import { fieldAt, isSpan, labelOf, messageOf, picked, valueAt } from './query/fields.js';
import { builtInLevelOf, type Entry, type FoundRecord, fieldsOf, withOrigin } from './records/entry.js';
import { jsonText } from './report.js';

const WRITE_AT_LENGTH = 64 * 1024;

type Printer = (entry: Entry) => string;

/** Other programs' colours are taken out. Any further control character is shown, but for tabs. */
function plainText(text: string): string {
  return withoutColors(text).split('\t').map(visible).join('\t');
}

/** Each row shows these anyway. */
const IN_EVERY_ROW = ['time', 'level', 'service', 'logger', 'msg', 'message', 'trace_id'];

function namesMany(path: string): boolean {
  try {
    return isPattern(path) || statSync(path).isDirectory();
  } catch {
    // The reader says why.
    return false;
  }
}

function prettyPrinter({ command, pretty, files, follow, fields }: Request): Printer {
  const isReceived = command === 'dev';
  // What is in a file may be from any day.
  const time = pretty.time ?? (follow || isReceived || files.includes('-') ? 'time' : 'datetime');
  // No line says which attributes were bound, so hiding badges hides the routine keys alone.
  const renderer = new Renderer({ ...pretty, time, show: { service: true, badges: false } }, STDOUT);
  const isMerged = files.length > 1 || files.some(namesMany);
  const chosen = fields?.filter((key) => !IN_EVERY_ROW.includes(key));
  let firstOrigin: string | undefined;
  let showsService = isMerged || isReceived;
  return ({ record, text, source }) => {
    if (record === undefined) return plainText(text);
    const { time, logger = '', traceId, spanId, droppedAttributes: dropped } = record;
    const origin = record.service ?? basename(source);
    firstOrigin ??= origin;
    showsService ||= origin !== firstOrigin || record.isNamedByPrefix === true;
    // A file's name tells nothing where there is only one.
    const service = isMerged ? origin : record.service;
    const own = chosen
      ? picked(chosen, (key) => valueAt(record, key))
      : pretty.expand
        ? withOrigin(record)
        : record.attributes;
    const all = dropped ? { ...own, dropped_attributes: dropped } : own;
    const body = typeof record.body === 'string' && !record.isOwn ? withoutColors(record.body) : record.body;
    const { message, attributes } = withBody(body, all, record.eventName);
    const shown = {
      time,
      level: builtInLevelOf(record),
      levelName: record.levelName,
      service: showsService ? service : undefined,
      logger: isSpan(record) ? 'span' : logger,
      message: isSpan(record) ? labelOf(record) : message,
      attributes,
      traceId,
      spanId,
    };
    return renderer.render(
      shown,
      pretty.expand || chosen ? [] : [...(record.routineKeys ?? []), 'exception.fingerprint'],
    );
  };
}

function jsonPrinter({ fields }: Request): Printer {
  const out = new ByteWriter();
  const ofRecord = (record: FoundRecord): Fields =>
    fields ? picked(fields, (key) => valueAt(record, key)) : fieldsOf(record);
  const ofText = (text: string): Fields => {
    const all = objectOf(text) ?? { msg: text };
    return fields ? picked(fields, (key) => fieldAt(all, key)) : all;
  };
  return ({ record, text }) => {
    try {
      return jsonText(record ? ofRecord(record) : ofText(text), out);
    } catch {
      // Nested too deeply to walk.
      return jsonText({ msg: text || (record && messageOf(record)) }, out);
    }
  };
}

/** What turns an entry into the line, or lines, that the options ask for. */
export function printerOf(request: Request): Printer {
  return request.json ? jsonPrinter(request) : prettyPrinter(request);
}

/** Prints the wanted entries. */
export async function view(request: Request): Promise<void> {
  // Ctrl-C reaches the application too. Its last records are worth the wait; a second Ctrl-C ends that.
  if (request.files.includes('-') && !process.stdin.isTTY) process.once('SIGINT', () => {});
  const printer = printerOf(request);
  const mayNeverEnd = request.follow || request.files.includes('-');
  let room = request.limit ?? Infinity;
  for await (const entries of readEntries(request)) {
    let text = '';
    for (const entry of entries.slice(0, room)) {
      text += `${printer(entry)}\n`;
      if (text.length < WRITE_AT_LENGTH) continue;
      await print(text);
      text = '';
    }
    await print(text);
    room -= entries.length;
    if (room < 0 || (room === 0 && mayNeverEnd)) return notice(`stopped at --limit ${request.limit}`);
  }
}
