import { stdoutState } from '../../exporters/console/standard-streams.js';
import type { Logger } from '../../logger/types.js';
import { aBoolean, checkOptions, withMethods } from '../../options/check.js';
import { aLevel, type Level, SEVERITY, severityOf } from '../../record/levels.js';
import { aLogger } from '../operation.js';
import type { Message } from './call.js';
import { Connection, type Send } from './connection.js';
import { Forwarder } from './forwarder.js';

/** Options for `requestLogger` of `spanlog/mcp`. */
export interface McpLoggerOptions {
  /** The lowest level that a client can ask for; `silent` forwards nothing. Default `debug`. */
  clientLevel?: Level;
  /** Whether stdout carries the protocol, so that the console exporter must use stderr. Default true. */
  stdio?: boolean;
}

/** A server transport of the MCP SDK. */
export interface McpTransport {
  start(): Promise<void>;
  send(message: never, options?: never): Promise<void>;
}

interface Wiring {
  start(): Promise<void>;
  send: Send;
  onmessage?: (message: Message, extra?: unknown) => void;
  onclose?: () => void;
}

/**
 * Returns a function that makes a transport log each request and forward its records to the client.
 * Pass the transport through it before `server.connect`.
 */
export function requestLogger(
  log: Logger,
  options: McpLoggerOptions = {},
): <Transport extends McpTransport>(transport: Transport) => Transport {
  aLogger(log, 'the first argument of requestLogger');
  checkOptions('requestLogger', options, { clientLevel: aLevel, stdio: aBoolean });
  if (options.stdio ?? true) stdoutState.isReserved = true;
  const lowest = severityOf(options.clientLevel) ?? SEVERITY.debug;
  const forwarder = new Forwarder(log);
  return (transport) => {
    withMethods('an MCP transport', 'start', 'send')(transport, 'the transport');
    const wiring = transport as McpTransport as Wiring;
    const start = wiring.start.bind(wiring);
    const send = wiring.send.bind(wiring);
    const connection = new Connection(log, forwarder, lowest, send);
    wiring.send = (message, sendOptions) => send(connection.answer(message), sendOptions);
    // The server installs its callbacks just before it starts the transport.
    wiring.start = () => {
      const { onmessage, onclose } = wiring;
      wiring.onmessage = (message, extra) => connection.receive(message, () => onmessage?.(message, extra));
      wiring.onclose = () => {
        connection.close();
        onclose?.();
      };
      return start();
    };
    return transport;
  };
}
