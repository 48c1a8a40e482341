import type { IncomingMessage, ServerResponse } from 'node:http';
import { setMethod } from '../../platform/engine.js';
import type { BodyCopy } from './body.js';

/** Copies what is written to `res` as it passes. */
export function copyWrites(res: ServerResponse, copy: () => BodyCopy): void {
  let isWriting = false;
  for (const name of ['write', 'end'] as const) {
    const send = res[name] as (...args: unknown[]) => never;
    setMethod(res, name, function (this: ServerResponse, ...args: unknown[]): never {
      // Under HTTP/2 and some middleware, `end` calls `write`.
      if (isWriting || this.writableEnded) return send.apply(this, args);
      const [chunk, encoding] = args;
      isWriting = true;
      try {
        const result = send.apply(this, args);
        const isEncoded = typeof chunk === 'string' && typeof encoding === 'string' && !/^utf-?8$|^$/i.test(encoding);
        copy().add(isEncoded ? Buffer.from(chunk, encoding as BufferEncoding) : chunk);
        if (name === 'end') copy().isComplete = true;
        return result;
      } finally {
        isWriting = false;
      }
    });
  }
}

/** For a body that a parser had read before the logger saw the request. */
export function copyParsedBody({ body }: IncomingMessage & { body?: unknown }, copy: BodyCopy): void {
  try {
    copy.add(typeof body === 'string' || ArrayBuffer.isView(body) ? body : JSON.stringify(body));
  } catch {
    // Not data, so not what the client sent.
  }
}
