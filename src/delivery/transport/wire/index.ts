// This folder runs in two places: imported as usual, and in the exit worker, as the text that the build makes of it.
// So it imports next to nothing, and what it is given is plain data.
import type { HttpReply } from '../http-types.js';
import type { Connection, ConnectionSettings, Message } from './connection.js';
import { connectHttp1 } from './http1.js';
import { connectHttp2 } from './http2.js';

export { createAgent } from './agent.js';

export function connect(settings: ConnectionSettings): Connection {
  return settings.isHttp2 ? connectHttp2(settings) : connectHttp1(settings);
}

/** What the exit worker is asked to send. Requests with one `client` share a connection. */
export interface LastRequest {
  readonly client: number;
  readonly settings: ConnectionSettings;
  readonly message: Message;
}

const connections: Connection[] = [];

/** The task of the exit worker. */
export function sendLast({ client, settings, message }: LastRequest, signal: AbortSignal): Promise<HttpReply> {
  connections[client] ??= connect(settings);
  return connections[client].exchange(message, signal);
}
