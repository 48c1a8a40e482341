import { createSocket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import type { Entry, Outcome, Sender } from '../../delivery/destination.js';
import { failureOutcome, type Peer, sendInWorker } from './peer.js';

/** `sendDatagrams` as text for the exit worker. */
const SEND_SOURCE = `({ type, host, port, messages }) => new Promise((resolve, reject) => {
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
      return sendInWorker(peer, SEND_SOURCE, inputs, timeoutMs);
    },
  };
}
