import { stdoutState } from '../../exporters/console/standard-streams.js';
import type { Logger } from '../../logger/types.js';
import { aBoolean, checkOptions, refuse, withMethods } from '../../options/check.js';
import { setMethod } from '../../platform/engine.js';
import { aLevel, type Level, SEVERITY, SILENT, severityOf } from '../../record/levels.js';
import { aLogger } from '../operation.js';
import type { Message } from './call.js';
import { type ClientLevels, Connection, type Send } from './connection.js';
import { Forwarder } from './forwarder.js';

/** Options for `requestLogger` of `spanlog/mcp`. */
export interface McpLoggerOptions {
  /** The lowest level that a client can ask for; `silent` forwards nothing. Default `debug`. */
  clientLevel?: Level;
  /** What a client gets until it sets a level, where the protocol allows that. Default `silent`. */
  defaultLevel?: Level;
  /** Also forwards the records made outside any request, to every client that has a level. Default false. */
  outsideRequests?: boolean;
  /** Whether stdout carries the protocol, so that the console exporter must use stderr. Default true. */
  stdio?: boolean;
}

// These are aliases since the declarations of a library can spell out an alias, but not an interface.
/** A server transport of the MCP SDK. */
export type McpTransport = {
  start(): Promise<void>;
  send(message: never, options?: never): Promise<void>;
};

/** An `McpServer` or a `Server` of the MCP SDK. */
export type ConnectableServer = {
  connect(transport: never): Promise<void>;
};

interface Connectable {
  connect(transport: McpTransport): Promise<void>;
  /** Of an `McpServer`: the `Server` that does its connecting. */
  server?: Connectable;
}

interface Wiring {
  start(): Promise<void>;
  send: Send;
  onmessage?: (message: Message, extra?: unknown) => void;
  onclose?: () => void;
}

function wire(transport: Wiring, connectionFor: (send: Send) => Connection): void {
  const start = transport.start.bind(transport);
  const send = transport.send.bind(transport);
  const connection = connectionFor(send);
  setMethod(transport, 'send', (message, sendOptions) => send(connection.answer(message), sendOptions));
  // The server installs its callbacks just before it starts the transport.
  setMethod(transport, 'start', () => {
    const { onmessage, onclose } = transport;
    setMethod(transport, 'onmessage', (message, extra) =>
      connection.receive(message, () => onmessage?.(message, extra)),
    );
    setMethod(transport, 'onclose', () => {
      connection.close();
      onclose?.();
    });
    return start();
  });
}

/**
 * Returns a function that makes a server log each request and forward its records to the client.
 * Pass the server, or else its transport, through it before they are connected.
 */
export function requestLogger(
  log: Logger,
  options: McpLoggerOptions = {},
): <Target extends McpTransport | ConnectableServer>(target: Target) => Target {
  aLogger(log, 'the first argument of requestLogger');
  const checks = { clientLevel: aLevel, defaultLevel: aLevel, outsideRequests: aBoolean, stdio: aBoolean };
  checkOptions('requestLogger', options, checks);
  if (options.stdio ?? true) stdoutState.isReserved = true;
  const levels: ClientLevels = {
    lowest: severityOf(options.clientLevel) ?? SEVERITY.debug,
    initial: severityOf(options.defaultLevel) ?? SILENT,
  };
  const forwarder = new Forwarder(log, options.outsideRequests ?? false);
  const seen = new WeakSet<object>();
  return function logged(target) {
    if (seen.has(target)) return target;
    const outer = Object(target) as Connectable;
    if (typeof outer.connect === 'function' && !('send' in outer)) {
      const server = outer.server?.connect ? outer.server : outer;
      const connect = server.connect.bind(server);
      setMethod(server, 'connect', async (transport) => connect(logged(transport)));
    } else if ('fetch' in outer) {
      refuse('the argument', 'is a handler: with createMcpHandler, pass each server that your factory makes');
    } else {
      withMethods('an MCP server or transport', 'start', 'send')(target, 'the argument');
      wire(target as unknown as Wiring, (send) => new Connection(log, forwarder, levels, send));
    }
    seen.add(target);
    return target;
  };
}
