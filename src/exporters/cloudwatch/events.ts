import type { Entry } from '../../delivery/destination.js';
import { fromUtf8 } from '../../platform/byte-writer.js';

/** What PutLogEvents takes in one call: each message's bytes, and `EVENT_OVERHEAD` for each. */
export const MAX_BATCH_BYTES = 1_048_576;
/** What CloudWatch adds to the size of each event. */
export const EVENT_OVERHEAD = 26;
/** The most events in one call. */
export const MAX_BATCH_EVENTS = 10_000;

const TIME_BYTES = 8;
const HOUR_MS = 3_600_000;
const LONGEST_SPAN_MS = 24 * HOUR_MS;
const OLDEST_MS = 14 * 24 * HOUR_MS;
const NEWEST_MS = 2 * HOUR_MS;

/** A stream and its group. */
export interface Place {
  readonly logGroupName: string;
  readonly logStreamName: string;
}

/** The events of one PutLogEvents call: one stream, in order of time, within 24 hours. */
export interface Upload {
  readonly place: Place;
  readonly logEvents: { readonly timestamp: number; readonly message: string }[];
  readonly entries: Entry[];
}

/** An entry's group is the two names with a colon, which neither may hold. Its data is the time, then the message. */
export function entryOf({ logGroupName, logStreamName }: Place, time: number, message: Uint8Array): Entry {
  const data = new Uint8Array(TIME_BYTES + message.length);
  new DataView(data.buffer).setFloat64(0, time);
  data.set(message, TIME_BYTES);
  return { group: `${logGroupName}:${logStreamName}`, data };
}

export function messageOf({ data }: Entry): Uint8Array {
  return data.subarray(TIME_BYTES);
}

function timeOf({ data }: Entry): number {
  return new DataView(data.buffer, data.byteOffset).getFloat64(0);
}

/** Whether CloudWatch takes an event of this time: at most 14 days old and 2 hours ahead. */
export function isTimely(entry: Entry, now: number): boolean {
  return timeOf(entry) >= now - OLDEST_MS && timeOf(entry) <= now + NEWEST_MS;
}

/** The fewest calls that carry these entries. */
export function uploadsOf(entries: readonly Entry[]): Upload[] {
  const uploads: Upload[] = [];
  const latest = new Map<string, Upload>();
  for (const entry of [...entries].sort((a, b) => timeOf(a) - timeOf(b))) {
    const timestamp = timeOf(entry);
    let upload = latest.get(entry.group);
    if (upload === undefined || timestamp - timeOf(upload.entries[0] as Entry) >= LONGEST_SPAN_MS) {
      const [logGroupName = '', logStreamName = ''] = entry.group.split(':');
      upload = { place: { logGroupName, logStreamName }, logEvents: [], entries: [] };
      latest.set(entry.group, upload);
      uploads.push(upload);
    }
    upload.entries.push(entry);
    upload.logEvents.push({ timestamp, message: fromUtf8(messageOf(entry)) });
  }
  return uploads;
}
