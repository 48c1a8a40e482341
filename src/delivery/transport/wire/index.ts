// This folder runs in two places: imported as usual, and in the exit worker, as the text that the build makes of it.
// So it imports next to nothing, and what it is given is plain data.
import type { HttpReply } from '../http-types.js';
import { connectHttp1 } from './http1.js';
import { connectHttp2 } from './http2.js';
import type { Connection, Message, Route } from './route.js';

export { createAgent } from './agent.js';

export function connect(route: Route): Connection {
  return route.isHttp2 ? connectHttp2(route) : connectHttp1(route);
}

/** What the exit worker is asked to send. Requests with one `client` share a connection. */
export interface LastRequest {
  readonly client: number;
  readonly route: Route;
  readonly message: Message;
}

const connections: Connection[] = [];

/** The task of the exit worker. */
export function sendLast({ client, route, message }: LastRequest, signal: AbortSignal): Promise<HttpReply> {
  connections[client] ??= connect(route);
  return connections[client].exchange(message, signal);
}
