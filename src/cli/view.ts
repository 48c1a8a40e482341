import { basename } from 'node:path';
import type { AnyValue } from '@opentelemetry/api-logs';
import { withoutColors } from '../formats/format.js';
import { writeJsonValue } from '../formats/json-value.js';
import { withBody } from '../formats/pretty/index.js';
import { Renderer } from '../formats/pretty/renderer.js';
import { visible } from '../formats/pretty/text.js';
import { objectOf } from '../formats/reading/json.js';
import { ByteWriter, fromUtf8 } from '../platform/byte-writer.js';
import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { isPattern } from './input/paths.js';
import { print, STDOUT } from './output.js';
import { type Entry, fieldsOf, levelNameOf, withOrigin } from './records/entry.js';

const WRITE_AT_LENGTH = 64 * 1024;

type Printer = (entry: Entry) => string;

/** Other programs' colours are taken out. Any further control character is shown, but for tabs. */
function plainText(text: string): string {
  return withoutColors(text).split('\t').map(visible).join('\t');
}

function prettyPrinter({ pretty, files, follow }: Request): Printer {
  // What is in a file may be from any day.
  const time = pretty.time ?? (follow || files.includes('-') ? 'time' : 'datetime');
  // No line says which attributes were bound, so hiding badges hides the routine keys alone.
  const renderer = new Renderer({ ...pretty, time, show: { service: true, badges: false } }, STDOUT);
  const isMerged = files.length > 1 || files.some(isPattern);
  let firstOrigin: string | undefined;
  let showsService = isMerged;
  return ({ record, text, source }) => {
    if (record === undefined) return plainText(text);
    const { time, logger = '', traceId, spanId, droppedAttributes: dropped } = record;
    const origin = record.service ?? basename(source);
    firstOrigin ??= origin;
    showsService ||= origin !== firstOrigin || record.isNamedByPrefix === true;
    // A file's name tells nothing where there is only one.
    const service = isMerged ? origin : record.service;
    const own = pretty.expand ? withOrigin(record) : record.attributes;
    const all = dropped ? { ...own, dropped_attributes: dropped } : own;
    const body = typeof record.body === 'string' && !record.isOwn ? withoutColors(record.body) : record.body;
    const { message, attributes } = withBody(body, all, record.eventName);
    const shown = {
      time,
      level: levelNameOf(record),
      service: showsService ? service : undefined,
      logger,
      message,
      attributes,
      traceId,
      spanId,
    };
    return renderer.render(shown, pretty.expand ? [] : [...(record.routineKeys ?? []), 'exception.fingerprint']);
  };
}

/** `value` as JSON that is safe to print. */
export function jsonText(value: unknown, out = new ByteWriter()): string {
  out.clear();
  writeJsonValue(out, value as AnyValue);
  return fromUtf8(out.view());
}

function jsonPrinter(): Printer {
  const out = new ByteWriter();
  return ({ record, text }) => {
    try {
      return jsonText(record ? fieldsOf(record) : (objectOf(text) ?? { msg: text }), out);
    } catch {
      // Nested too deeply to walk.
      return jsonText({ msg: text }, out);
    }
  };
}

/** Prints the wanted entries. */
export async function view(request: Request): Promise<void> {
  // Ctrl-C reaches the application too. Its last records are worth the wait; a second Ctrl-C ends that.
  if (request.files.includes('-') && !process.stdin.isTTY) process.once('SIGINT', () => {});
  const printer = request.json ? jsonPrinter() : prettyPrinter(request);
  for await (const entries of readEntries(request)) {
    let text = '';
    for (const entry of entries) {
      text += `${printer(entry)}\n`;
      if (text.length < WRITE_AT_LENGTH) continue;
      await print(text);
      text = '';
    }
    await print(text);
  }
}
