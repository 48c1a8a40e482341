import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, isIP, isIPv6, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import type { Blocking } from '../../delivery/blocking.js';
import type { Entry, Outcome, Sender } from '../../delivery/destination.js';
import { callInWorker } from '../../delivery/transport/exit-worker.js';
import type { TlsOptions } from '../../delivery/transport/http-types.js';
import { ByteWriter } from '../../platform/byte-writer.js';
import { now, startTimer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';

/** Where a syslog daemon listens. */
interface Peer {
  /** The URL, for messages. */
  readonly address: string;
  readonly host: string;
  readonly port: number;
}

/** What a socket's error means. Anything but a broken or silent connection says that nobody listens. */
function failureOutcome({ address }: Peer, failure: unknown): Outcome {
  const { code } = Object(failure) as { code?: string };
  const unreachable = code !== undefined && !['ECONNRESET', 'EPIPE', 'ETIMEDOUT'].includes(code);
  return { kind: 'retry', message: `${address} failed: ${reasonOf(failure)}`, unreachable };
}

/** Runs `source` once for each input, without the event loop. */
function* sendInWorker(peer: Peer, source: string, inputs: readonly object[], timeoutMs: number): Blocking<Outcome[]> {
  return (yield* callInWorker(source, inputs, timeoutMs)).map((result) =>
    'failure' in result ? failureOutcome(peer, result.failure) : { kind: 'delivered' },
  );
}

/** `sendDatagrams` as text for the exit worker. */
const DATAGRAMS_SOURCE = `({ type, host, port, messages }) => new Promise((resolve, reject) => {
  const socket = require('node:dgram').createSocket(type).on('error', reject);
  const next = (error) => {
    if (error) reject(error);
    else if (messages.length > 0) socket.send(messages.shift(), (failure) => setImmediate(next, failure));
    else setImmediate(() => socket.close(resolve));
  };
  socket.connect(port, host, next);
})`;

/** A connected socket hears of a closed port, and one for each batch follows changes in DNS. */
function sendDatagrams(type: 'udp4' | 'udp6', peer: Peer, entries: readonly Entry[], signal: AbortSignal) {
  const socket = createSocket(type).unref();
  let isOver = false;
  return new Promise<void>((resolve, reject) => {
    const sendFrom = (index: number, error?: Error | null): void => {
      const entry = entries[index];
      if (error || isOver) reject(error);
      // A turn of the event loop between datagrams spreads a burst, and lets an error come back.
      else if (entry) socket.send(entry.data, (failure) => setImmediate(sendFrom, index + 1, failure));
      else setImmediate(resolve);
    };
    socket.on('error', reject);
    signal.addEventListener('abort', reject);
    socket.connect(peer.port, peer.host, (error?: Error) => sendFrom(0, error));
  }).finally(() => {
    isOver = true;
    socket.close();
  });
}

/** Sends each message as one datagram (RFC 5426). */
export function udpSender(peer: Peer): Sender {
  const type = isIPv6(peer.host) ? 'udp6' : 'udp4';
  return {
    send: (entries, signal) =>
      sendDatagrams(type, peer, entries, signal).then(
        (): Outcome => ({ kind: 'delivered' }),
        (failure: unknown) => failureOutcome(peer, failure),
      ),
    sendBlocking(batches, timeoutMs) {
      const inputs = batches.map((entries) => ({ ...peer, type, messages: entries.map(({ data }) => data) }));
      return sendInWorker(peer, DATAGRAMS_SOURCE, inputs, timeoutMs);
    },
  };
}

/** How messages are told apart in a stream (RFC 6587). */
export type Framing = 'octet-counting' | 'newline';

const KEEPALIVE_MS = 30_000;
/** A daemon that refuses a client, under TLS 1.3 too, does so only after the connection seems made. */
const REFUSAL_WAIT_MS = 50;
const EARLY_CLOSE_MS = 1000;

/** For the exit worker. It gives the daemon a moment to close its side, which shows that it has read everything. */
const STREAM_SOURCE = `({ isTls, options, bytes }) => new Promise((resolve, reject) => {
  let hasWritten = false;
  const write = () => { hasWritten = socket.writable; socket.end(bytes); };
  const socket = require(isTls ? 'node:tls' : 'node:net').connect(options, () => setTimeout(write, ${REFUSAL_WAIT_MS}));
  socket.on('error', reject).on('close', () => (hasWritten ? resolve() : reject(new Error('the connection closed'))))
    .on('finish', () => setTimeout(resolve, 200)).resume();
})`;

function framed(entries: readonly Entry[], framing: Framing): Uint8Array {
  const out = new ByteWriter();
  for (const { data } of entries) {
    if (framing === 'octet-counting') out.ascii(`${data.length} `);
    out.append(data);
    if (framing === 'newline') out.ascii('\n');
  }
  return out.view();
}

/** Sends over one TCP or TLS connection, which is opened when there is something to send and none is open. */
export function streamSender(
  peer: Peer,
  framing: Framing,
  tls: TlsOptions | undefined,
  warn: (message: string) => void,
): Sender {
  const { host, port } = peer;
  const options = { ...tls, host, port, servername: isIP(host) ? undefined : host } as ConnectionOptions & Peer;
  let socket: Socket | undefined;

  const open = (): Socket => {
    const opened = tls ? connectTls(options) : connect(options);
    // Reading is the only way to notice that the daemon has closed its side.
    opened.setKeepAlive(true, KEEPALIVE_MS).unref().resume();
    return opened.on('error', () => {});
  };

  const write = async (bytes: Uint8Array, signal: AbortSignal): Promise<void> => {
    const isNew = !socket?.writable;
    const used = isNew ? open() : (socket as Socket);
    const abort = (): void => void used.destroy();
    socket = used;
    signal.addEventListener('abort', abort);
    if (isNew) {
      const startedAt = now();
      await once(used, tls ? 'secureConnect' : 'connect', { signal });
      // The refusal is one more round trip away.
      await new Promise<void>((resolve) => startTimer(resolve, REFUSAL_WAIT_MS + (now() - startedAt) / 2));
      if (!used.writable) throw used.errored ?? new Error('the connection closed');
    }
    await new Promise<void>((resolve, reject) => used.write(bytes, (error) => (error ? reject(error) : resolve())));
    // Node reports success for a write that was cut short by the socket's end.
    if (used.destroyed) throw used.errored ?? new Error('the connection closed');
    if (!isNew) return;
    // Syslog has no acknowledgement, so nobody can tell how much a broken connection took with it.
    used.once('error', (error) => warn(`${peer.address} broke off, and may have lost records: ${reasonOf(error)}`));
    const suspectUntil = now() + EARLY_CLOSE_MS;
    used.once('end', () => {
      if (used === socket && now() < suspectUntil)
        warn(`${peer.address} closed at once, and may have lost records: check the scheme and the framing`);
    });
  };

  return {
    send: (entries, signal) =>
      write(framed(entries, framing), signal).then(
        (): Outcome => ({ kind: 'delivered' }),
        (failure: unknown) => failureOutcome(peer, failure),
      ),
    sendBlocking(batches, timeoutMs) {
      // A daemon that serves one connection at a time must be done with the old one.
      socket?.destroy();
      const inputs = batches.map((entries) => ({ isTls: Boolean(tls), options, bytes: framed(entries, framing) }));
      return sendInWorker(peer, STREAM_SOURCE, inputs, timeoutMs);
    },
    close(): void {
      socket?.destroySoon();
      socket = undefined;
    },
  };
}
