import type { Readable } from 'node:stream';
import { type HttpProxy, type HttpReply, MAX_REPLY_BYTES, type Target, type TlsOptions } from '../http-types.js';

/** Where a connection leads, as data that can be posted to a worker. */
export interface ConnectionSettings extends Target {
  readonly tls: TlsOptions | undefined;
  readonly proxy: HttpProxy | undefined;
  readonly isHttp2: boolean;
}

/** A request as it goes out. */
export interface Message {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array;
}

/** Sockets to one place, which are kept for reuse but never keep the process alive. */
export interface Connection {
  exchange(message: Message, signal?: AbortSignal): Promise<HttpReply>;
  close(): void;
}

/** The host without the brackets of an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

export function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** Gives what `source` holds when it closes, whole or not; undefined as soon as that is too much. */
export function readBody(source: Readable, done: (body: Uint8Array | undefined) => void): void {
  const chunks: Buffer[] = [];
  let size = 0;
  source.on('data', (chunk: Buffer) => {
    size += chunk.length;
    if (size <= MAX_REPLY_BYTES) chunks.push(chunk);
    else source.destroy();
  });
  source.on('error', () => {}).on('close', () => done(size > MAX_REPLY_BYTES ? undefined : Buffer.concat(chunks)));
}
