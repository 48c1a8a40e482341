import type { Agent, ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { Socket } from 'node:net';
import { builtIn } from '../../../platform/built-in.js';
import { setMethod } from '../../../platform/engine.js';
import type { TlsOptions } from '../http-types.js';
import { chooseProxy, type ProxyRules } from './proxy-rules.js';
import { openSocket, openTunnel } from './sockets.js';

/** Below the five seconds after which Node's own servers close an idle connection. */
const IDLE_SOCKET_MS = 4000;

/** What Node calls on an agent. It hands `createConnection` the options that `addRequest` got. */
interface Hooks {
  addRequest(request: ClientRequest, options: Options): void;
  createConnection(options: Options, done: (error: unknown, socket?: Socket) => void): Socket | undefined;
}

type Options = RequestOptions & { tunnelSignal?: AbortSignal };

/** A signal for when `request` is given up. One that has no socket yet emits nothing then. */
function signalOf(request: ClientRequest): AbortSignal {
  const controller = new AbortController();
  const destroy = request.destroy.bind(request);
  setMethod(request, 'destroy', (error) => {
    controller.abort();
    return destroy(error);
  });
  return controller.signal;
}

/** An agent whose sockets are kept for reuse, never keep the process alive, and go through a tunnel where `rules` say. */
export function createAgent(scheme: 'http' | 'https', rules: ProxyRules): Agent {
  // Without `proxyEnv`, Deno's agent would follow the proxy variables a second time.
  const settings = { keepAlive: true, timeout: IDLE_SOCKET_MS, proxyEnv: {} };
  const agent = new (builtIn(scheme).Agent)(settings);
  const { addRequest, createConnection } = agent as unknown as Hooks;
  const hooks: Hooks = {
    addRequest(request, options) {
      request.on('socket', (socket) => socket.unref?.());
      addRequest.call(agent, request, rules[scheme] ? { ...options, tunnelSignal: signalOf(request) } : options);
    },
    createConnection(options, done) {
      const { host, port, ca, cert, key, tunnelSignal } = options;
      const target = new URL(`${scheme}://${host?.includes(':') ? `[${host}]` : host}:${port}`);
      const proxy = chooseProxy(target, rules);
      if (proxy === undefined) return createConnection.call(agent, options, done);
      openTunnel(proxy, target, tunnelSignal)
        .then((tunnel) => openSocket(target, { ca, cert, key } as TlsOptions, tunnel).setTimeout(IDLE_SOCKET_MS))
        .then((socket) => done(null, socket), done);
      return undefined;
    },
  };
  return Object.assign(agent, hooks);
}
