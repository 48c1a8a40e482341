// Spool format 1. A file is the line `spanlog-spool 1` and then frames:
// type (1 byte: G or R), length (uint32 LE), FNV-1a of the payload (uint32 LE), payload.
// A G frame holds the group, as UTF-8, of the R frames after it; an R frame holds one entry's data.
import { ByteWriter, fromUtf8, utf8 } from '../../platform/byte-writer.js';
import type { Entry } from '../destination.js';

const HEADER = 'spanlog-spool 1\n';
const GROUP = 0x47;
const RECORD = 0x52;
const FRAME_HEAD = 9;

/** 32-bit FNV-1a. */
export function checksum(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < bytes.length; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return hash >>> 0;
}

function writeFrame(out: ByteWriter, type: number, payload: Uint8Array): void {
  out.reserve(FRAME_HEAD)[out.length] = type;
  out.words.setUint32(out.length + 1, payload.length, true);
  out.words.setUint32(out.length + 5, checksum(payload), true);
  out.length += FRAME_HEAD;
  out.append(payload);
}

/** The content of a spool file. */
export function encodeSegment(entries: readonly Entry[]): Uint8Array {
  const out = new ByteWriter(entries.reduce((sum, { data }) => sum + FRAME_HEAD + data.length, 1024));
  out.ascii(HEADER);
  let group = '';
  for (const entry of entries) {
    if (entry.group !== group) writeFrame(out, GROUP, utf8(entry.group));
    group = entry.group;
    writeFrame(out, RECORD, entry.data);
  }
  return out.view();
}

/** The entries of a spool file that are whole. A damaged entry is left out; a damaged group ends the reading. */
export function decodeSegment(bytes: Uint8Array): Entry[] {
  const entries: Entry[] = [];
  if (fromUtf8(bytes.subarray(0, HEADER.length)) !== HEADER) return entries;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let group = '';
  for (let at = HEADER.length; at + FRAME_HEAD <= bytes.length; ) {
    const end = at + FRAME_HEAD + view.getUint32(at + 1, true);
    const payload = bytes.subarray(at + FRAME_HEAD, end);
    const isWhole = end <= bytes.length && checksum(payload) === view.getUint32(at + 5, true);
    if (bytes[at] === GROUP && isWhole) group = fromUtf8(payload);
    else if (bytes[at] !== RECORD) break;
    else if (isWhole) entries.push({ group, data: payload });
    at = end;
  }
  return entries;
}
