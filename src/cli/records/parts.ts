import { objectOf } from '../../formats/reading/json.js';
import { timeOf } from '../../formats/reading/values.js';
import type { Fields } from '../../record/capture/objects.js';
import { MAX_LINE_BYTES } from '../input/lines.js';

const CRI_LINE = /^(\d{4}-\S{1,40}) (stdout|stderr) ([PF])(?: |$)/;
/** `docker logs --timestamps` puts a time before each part of 16 KiB, and so into the middle of a long line. */
const DOCKER_STAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z /g;
const DOCKER_PART_BYTES = 16 * 1024;
const MAX_STREAMS = 64;

/** A line of an application, or a part of one, as a container runtime or journald stored it. */
export interface StoredLine {
  /** Parts are joined within one stream. */
  readonly stream: string;
  readonly text: string;
  readonly isPartial: boolean;
  readonly time?: number | undefined;
  /** The journal entry that holds it. */
  readonly journal?: Fields;
}

/** A line of the files that containerd and CRI-O keep for Kubernetes. */
export function criLine(line: string): StoredLine | undefined {
  const [start, stamp, stream = '', tag] = CRI_LINE.exec(line) ?? [];
  if (start === undefined) return undefined;
  return { stream, text: line.slice(start.length), isPartial: tag === 'P', time: timeOf(stamp) };
}

function isDockers(fields: Fields): boolean {
  return Object.keys(fields).every((key) => ['log', 'stream', 'time', 'attrs'].includes(key));
}

/** A line of Docker's own log files, or an entry of the journal. */
export function storedLineIn(fields: Fields): StoredLine | undefined {
  const { log, stream, MESSAGE: message } = fields;
  if (typeof log === 'string' && typeof stream === 'string' && fields.level === undefined) {
    // Docker ends a line's last part with the line break. Log shippers keep its shape but add fields and drop that.
    const isPartial = !log.endsWith('\n') && isDockers(fields) && objectOf(log) === undefined;
    return { stream, text: log.replace(/\r?\n$/, ''), isPartial, time: timeOf(fields.time) };
  }
  if (typeof message !== 'string' || fields.__REALTIME_TIMESTAMP === undefined) return undefined;
  const isPartial = fields.CONTAINER_PARTIAL_MESSAGE === 'true' || fields._LINE_BREAK === 'line-max';
  const writer = fields._STREAM_ID ?? `${fields.CONTAINER_ID} ${fields.PRIORITY}`;
  return { stream: String(writer), text: message, isPartial, journal: fields };
}

/** `json` without the times that `docker logs --timestamps` put into it. */
export function withoutPartStamps(json: string): string {
  return json.length * 3 > DOCKER_PART_BYTES ? json.replace(DOCKER_STAMP, '') : json;
}

/** Joins the parts into which long lines were split. */
export class PartJoiner {
  private readonly held = new Map<string, StoredLine>();
  private length = 0;

  /** The whole line, if `part` ends it or if no more can be held. */
  add(part: StoredLine): StoredLine | undefined {
    const before = this.held.get(part.stream);
    const line = before === undefined ? part : { ...before, text: before.text + part.text };
    this.length -= before?.text.length ?? 0;
    this.held.delete(part.stream);
    const hasRoom = this.length + line.text.length <= MAX_LINE_BYTES && this.held.size < MAX_STREAMS;
    if (!part.isPartial || !hasRoom) return line;
    this.length += line.text.length;
    this.held.set(part.stream, line);
    return undefined;
  }

  /** The lines whose last part never came. */
  takeRest(): StoredLine[] {
    const rest = [...this.held.values()];
    this.held.clear();
    this.length = 0;
    return rest;
  }
}
