import { otlpJsonRecord, resourceLogsStart } from '../../formats/otlp-json.js';
import { ByteWriter, toBinaryString, utf8 } from '../../platform/byte-writer.js';
import type { Encoding } from './encoding.js';

/** No string can hold this, since its quotes would be escaped. */
const SCOPES_START = '"scopeLogs":[';

/** A protobuf group starts with a digit. */
export function isJsonGroup(group: string): boolean {
  return group.startsWith('{');
}

/** OTLP as JSON. A group is the start of a `ResourceLogs`, up to its first record. */
export const JSON_ENCODING: Encoding = {
  contentType: 'application/json',

  group: (resource, scope) => toBinaryString(utf8(resourceLogsStart(resource, scope))),

  split(group) {
    const middle = group.indexOf(SCOPES_START) + SCOPES_START.length;
    return [group.slice(0, middle), group.slice(middle)];
  },

  record: (out, record) => out.text(otlpJsonRecord(record)),

  request(tree) {
    const out = new ByteWriter();
    /** Each list is the last member of its object. */
    const list = <Item>(start: string, items: Iterable<Item>, write: (item: Item) => void): void => {
      out.ascii(start);
      const empty = out.length;
      for (const item of items) {
        if (out.length > empty) out.ascii(',');
        write(item);
      }
      out.ascii(']}');
    };
    list('{"resourceLogs":[', tree, ([resource, scopes]) =>
      list(resource, scopes, ([scope, records]) => list(scope, records, (record) => out.append(record))),
    );
    return out.view();
  },
};
