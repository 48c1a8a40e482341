import { type Entry, isSpan, otlpEntries } from '../query/index.js';
import { LEAKED } from '../records/entry.js';

/** Past this many records and spans, the oldest tenth leaves the page. */
export const MAX_ENTRIES = 250_000;
/** The same for the characters that they were read from. */
const MAX_LENGTH = 160 * 2 ** 20;
const MAX_NAMES = 300;
const POLL_MS = 250;
const RETRY_MS = 1000;

/** `refused` is for good: the link's token is no longer the right one. */
export type Status = 'loading' | 'live' | 'paused' | 'offline' | 'refused';

/** A service, with the number of its records, and of each logger's. */
export interface Service {
  readonly color: number;
  count: number;
  readonly loggers: Map<string, number>;
}

function entriesOf(line: string): Entry[] {
  try {
    const parsed = JSON.parse(line);
    return parsed.entry ? [{ ...parsed.entry, time: parsed.entry.time ?? -Infinity }] : otlpEntries(parsed);
  } catch {
    return [{ record: undefined, text: line.slice(0, 1000), time: -Infinity, source: '', lineNumber: 0 }];
  }
}

/** A record that names no service goes by its file. */
export function serviceOf({ record, source }: Entry): string {
  return record?.service ?? source.replace(/.*[\\/]/, '');
}

/** Names an entry in the URL by its content, which is the same after a reload. */
export function keyOf({ record, text, time, lineNumber }: Entry): string {
  let hash = lineNumber;
  for (const character of text || JSON.stringify(record)) hash = (Math.imul(hash, 31) + character.charCodeAt(0)) | 0;
  return `${time}_${(hash >>> 0).toString(36)}`;
}

/** The records and spans that the page holds, in the order of their arrival. */
export class Log {
  /** Grows in place. It is replaced when old entries leave. */
  entries: Entry[] = [];
  readonly byTrace = new Map<string, Entry[]>();
  readonly services = new Map<string, Service>();
  /** The names of attributes, to suggest. */
  readonly fields = new Set<string>();
  status: Status = 'loading';
  /** Whether there are, or were, older entries than these. */
  isPartial = false;
  /** How many arrived with a secret in clear. */
  leaks = 0;
  private lengths: number[] = [];
  private length = 0;

  find(key: string): Entry | undefined {
    const time = Number(key.split('_')[0]);
    return key === '' ? undefined : this.entries.find((entry) => entry.time === time && keyOf(entry) === key);
  }

  /** The entries of the trace whose id starts so. */
  trace(id: string): readonly Entry[] {
    const start = id.toLowerCase();
    return this.byTrace.get(start) ?? [...this.byTrace].find(([whole]) => whole.startsWith(start))?.[1] ?? [];
  }

  /** Keeps asking for what is new. During a pause that waits in the store, so nothing piles up here. */
  async follow(isPaused: () => boolean, onChange: () => void): Promise<void> {
    const headers = { authorization: `Bearer ${new URLSearchParams(location.search).get('token')}` };
    let cursor = '';
    while (this.status !== 'refused') {
      const before = this.status;
      const rests = (): boolean => isPaused() && before !== 'loading';
      let text = '';
      try {
        const response = rests() ? undefined : await fetch(`/entries?after=${cursor}`, { headers });
        const body = await response?.text();
        if (response === undefined || rests()) this.status = 'paused';
        else if (!response.ok) this.status = response.status === 401 ? 'refused' : 'offline';
        else {
          text = body ?? '';
          cursor = response.headers.get('spanlog-cursor') ?? cursor;
          this.isPartial ||= response.headers.has('spanlog-skipped');
          this.status = before === 'loading' && response.headers.has('spanlog-more') ? 'loading' : 'live';
        }
        for (const line of text.split('\n')) if (line !== '') this.add(entriesOf(line), line.length);
        if (text !== '' || this.status !== before) onChange();
        if (text !== '' && response?.headers.has('spanlog-more')) continue;
      } catch {
        this.status = 'offline';
        onChange();
      }
      await new Promise((resolve) => setTimeout(resolve, this.status === 'offline' ? RETRY_MS : POLL_MS));
    }
  }

  private add(entries: readonly Entry[], length: number): void {
    for (const entry of entries) {
      this.entries.push(entry);
      this.lengths.push(length / entries.length);
      this.length += length / entries.length;
      this.index(entry);
    }
    if (this.entries.length > MAX_ENTRIES || this.length > MAX_LENGTH) this.dropOldest();
  }

  private index(entry: Entry): void {
    const { record } = entry;
    const name = serviceOf(entry);
    if (!this.services.has(name) && this.services.size < MAX_NAMES)
      this.services.set(name, { color: this.services.size, count: 0, loggers: new Map() });
    const service = this.services.get(name);
    if (service && !(record && isSpan(record))) service.count++;
    if (record === undefined) return;
    const { logger, traceId, attributes } = record;
    if (service && logger && !isSpan(record) && (service.loggers.has(logger) || service.loggers.size < MAX_NAMES))
      service.loggers.set(logger, (service.loggers.get(logger) ?? 0) + 1);
    if (LEAKED in attributes) this.leaks++;
    if (record.eventName) this.fields.add('event_name');
    if (this.fields.size < MAX_NAMES) for (const key in attributes) this.fields.add(key);
    if (!traceId) return;
    const trace = this.byTrace.get(traceId.toLowerCase());
    if (trace) trace.push(entry);
    else this.byTrace.set(traceId.toLowerCase(), [entry]);
  }

  private dropOldest(): void {
    const count = Math.ceil(this.entries.length / 10);
    this.entries = this.entries.slice(count);
    this.lengths = this.lengths.slice(count);
    this.length = this.lengths.reduce((sum, each) => sum + each, 0);
    this.isPartial = true;
    this.leaks = 0;
    this.byTrace.clear();
    for (const service of this.services.values()) {
      service.count = 0;
      service.loggers.clear();
    }
    for (const entry of this.entries) this.index(entry);
  }
}
