import { StringDecoder } from 'node:string_decoder';
import { notice } from '../output.js';

export const MAX_LINE_BYTES = 16 * 2 ** 20;
const REPLACEMENT = '\ufffd';
const OTHER_PACKINGS: Record<string, string> = {
  '28b52ffd': 'zstd',
  '504b0304': 'zip',
  fd377a58: 'xz',
  '425a6839': 'bzip2',
};

/** The encoding that the first bytes show. Without a mark, the NULs beside ASCII give UTF-16 away. */
function encodingShown(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4);
  if (OTHER_PACKINGS[hex]) throw new Error(`it is packed with ${OTHER_PACKINGS[hex]}; unpack it, or use gzip`);
  if (hex === 'fffe0000' || hex === '0000feff') throw new Error('it is UTF-32; save it as UTF-8');
  if (/^(fffe|((?!00)..00){2})/.test(hex)) return 'utf-16le';
  if (/^(feff|(00(?!00)..){2})/.test(hex)) return 'utf-16be';
  return hex.startsWith('efbbbf') ? 'utf-8' : undefined;
}

/** Decodes one input and splits it at LF, CRLF or CR, holding no more than one line. */
export class LineSplitter {
  /** Lines finished so far. */
  count = 0;
  private decode: ((chunk: Buffer) => string) | undefined;
  private pending = '';
  private pendingBytes = 0;
  private endedInCr = false;
  private hasWarned = false;

  constructor(
    private readonly name: string,
    private readonly encoding: string | undefined,
  ) {}

  /** The lines that `chunk` completes. */
  push(chunk: Buffer): string[] {
    this.decode ??= this.decoderFor(encodingShown(chunk) ?? this.encoding ?? 'utf-8');
    const decoded = this.decode(chunk);
    const text = this.endedInCr ? decoded.replace(/^\r*\n?/, '') : decoded;
    if (decoded !== '') this.endedInCr = decoded.endsWith('\r');
    const lines = text.split(text.includes('\r') ? /\r+\n?|\n/ : '\n');
    const rest = lines.pop() as string;
    const isBroken = !this.hasWarned && text.includes(REPLACEMENT) && !chunk.includes(REPLACEMENT);
    if (isBroken)
      this.warnOfEncoding(this.count + 1 + [...lines, rest].findIndex((line) => line.includes(REPLACEMENT)));
    if (lines.length > 0) {
      this.hold(lines[0] as string);
      lines[0] = this.takePending();
      this.count += lines.length;
    }
    this.hold(rest);
    // Files that were joined have marks in the middle.
    return lines.map((line) => (line.startsWith('\ufeff') ? line.slice(1) : line));
  }

  /** What followed the last line break. */
  takePending(): string {
    const line = this.pending;
    if (this.pendingBytes > MAX_LINE_BYTES) notice(`${this.name}:${this.count + 1}: skipped a line of over 16 MiB`);
    this.pending = '';
    this.pendingBytes = 0;
    return line;
  }

  private hold(text: string): void {
    this.pendingBytes += Buffer.byteLength(text);
    this.pending = this.pendingBytes > MAX_LINE_BYTES ? '' : this.pending + text;
  }

  private decoderFor(encoding: string): (chunk: Buffer) => string {
    // The quicker of the two decoders.
    const utf8 = new StringDecoder('utf8');
    if (encoding === 'utf-8') return (chunk) => utf8.write(chunk);
    const other = new TextDecoder(encoding);
    this.hasWarned = true;
    return (chunk) => other.decode(chunk, { stream: true });
  }

  private warnOfEncoding(line: number): void {
    this.hasWarned = true;
    notice(`${this.name}:${line}: bytes that are not UTF-8 are shown as ${REPLACEMENT}; try --encoding windows-1252`);
  }
}
