import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { builtIn } from '../../platform/built-in.js';

/** An upgrade comes with a bare socket or with nothing, and gets a response that is never sent. */
export function responseTo(req: IncomingMessage, given: ServerResponse | Duplex | undefined): ServerResponse {
  const res = given as ServerResponse | undefined;
  return res?.setHeader ? res : new (builtIn('http').ServerResponse)(req);
}
