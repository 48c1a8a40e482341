import { once } from 'node:events';
import { connect } from 'node:net';
import { httpRequest } from './traffic.js';

/** Opens keep-alive connections to a port on loopback. Each waits for a response before it sends the next request. */
export async function openClients(port, connections) {
  const sockets = Array.from({ length: connections }, () => connect({ port, host: '127.0.0.1', noDelay: true }));
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  let sent = 0;
  const drive = (socket, until) =>
    new Promise((resolve, reject) => {
      const closed = () => reject(new Error('the server closed a connection'));
      const next = () => {
        if (sent < until) socket.write(httpRequest(sent++));
        else resolve(socket.off('data', read).off('close', closed));
      };
      // The body's closing brace ends a response.
      const read = (chunk) => chunk.includes('}') && next();
      socket.on('data', read).on('close', closed);
      next();
    });
  return {
    send(count) {
      const until = sent + count;
      return Promise.all(sockets.map((socket) => drive(socket, until)));
    },
    close: () => Promise.all(sockets.map((socket) => once(socket.end(), 'close'))),
  };
}
