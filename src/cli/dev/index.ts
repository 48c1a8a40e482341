import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { reasonOf } from '../../platform/warn.js';
import type { DevOptions, Request } from '../arguments.js';
import { readEntries } from '../input/entries.js';
import { failure, notice, print } from '../output.js';
import { passesAll } from '../query/filter.js';
import { otlpEntries } from '../records/otlp.js';
import { printerOf } from '../view.js';
import { endAs, runCommand, stopped } from './child.js';
import type { Finish } from './decode.js';
import { FileFeed } from './feed.js';
import { Receiver, refuse, type Take } from './receiver.js';
import { Redaction } from './redaction.js';
import { GROUPS, ITEMS, LOGS } from './schema.js';
import { type Exchange, isLocal, LoopbackServer, Refusal } from './server.js';
import { isForPage, Site } from './site.js';
import { linesOf, newToken, Store } from './store.js';

const HTTP_PORT = 4318;
const GRPC_PORT = 4317;
/** How long the requests that are under way at the end are waited for. */
const LAST_REQUESTS_MS = 2000;
const MAX_REMEMBERED = 1000;
const REPEAT_MS = 10_000;

const lastSaid = new Map<string, number>();

/** A sender that has gone wrong goes on being wrong, so the same words are not said again within `pauseMs`. */
function remark(message: string, pauseMs: number): void {
  const now = performance.now();
  if (now - (lastSaid.get(message) ?? -Infinity) < pauseMs) return;
  if (lastSaid.size >= MAX_REMEMBERED) lastSaid.clear();
  lastSaid.set(message, now);
  notice(message);
}

function serverFor(site: Site, receive: (exchange: Exchange) => Promise<void>): LoopbackServer {
  return new LoopbackServer(async (exchange) => {
    const { request, response, path, host } = exchange;
    try {
      // A site whose name has been pointed at this machine would be the page's own origin.
      if (!isLocal(`http://${host}`)) throw new Refusal('forbidden', 'the Host header must name localhost');
      await (isForPage(exchange) ? site.serve(exchange) : receive(exchange));
    } catch (thrown) {
      const refusal = thrown instanceof Refusal ? thrown : new Refusal('unavailable', reasonOf(thrown));
      if (!isForPage(exchange)) remark(`refused ${request.method} ${path.slice(0, 80)}: ${refusal.message}`, REPEAT_MS);
      try {
        refuse(exchange, refusal);
      } catch {
        // The sender has left.
        response.destroy();
      }
    }
  });
}

/** Gives undefined if the port is taken. */
function tryPort(server: LoopbackServer, port: number): Promise<number | undefined> {
  return server.listen(port).catch((thrown: NodeJS.ErrnoException) => {
    if (thrown.code === 'EADDRINUSE') return undefined;
    throw thrown;
  });
}

async function listen(server: LoopbackServer, port: number): Promise<number> {
  const chosen = await tryPort(server, port);
  if (chosen === undefined)
    throw new Error(`port ${port} is taken. Stop what listens there, or choose another with --port`);
  return chosen;
}

/** A command is told where to send, so it can do with any port. Other senders expect the standard ones. */
async function listenForOtlp(server: LoopbackServer, { port, command }: DevOptions): Promise<number[]> {
  if (port !== undefined) return [await listen(server, port)];
  const http = await (command.length > 0 ? tryPort : listen)(server, HTTP_PORT);
  if (http === undefined) {
    notice(
      `port ${HTTP_PORT} is taken, so the command is given another. What is sent to ${HTTP_PORT} does not show here`,
    );
    return [await listen(server, 0)];
  }
  if (await tryPort(server, GRPC_PORT)) return [http, GRPC_PORT];
  notice(`port ${GRPC_PORT} is taken; send gRPC to ${http} too`);
  return [http];
}

function intake(store: Store, request: Request): Take {
  const printer = printerOf(request);
  const redaction = new Redaction(request.dev.redacts, (service, field) =>
    remark(
      `${service.slice(0, 80)} sent a secret in clear, in ${field.slice(0, 80)}; it is masked here only`,
      Infinity,
    ),
  );
  // As objects, the records of a large request would take ten times the memory of their text.
  const finish: Finish = (type, message) => {
    if (GROUPS.has(type.name)) redaction.group(type, message);
    if (!ITEMS.has(type.name)) return message;
    // A record with no time of its own would have no place in a list.
    if (type.name === 'LogRecord' && !message.timeUnixNano) message.observedTimeUnixNano ??= `${Date.now()}000000`;
    redaction.item(type, message);
    return JSON.stringify(message);
  };
  const linesFrom: (...args: Parameters<Take>) => string[] = (signal, decode) => {
    redaction.reset();
    const data = decode(finish);
    const [list] = signal.lists;
    if (!(list in data)) remark(`a request had no ${list}, so nothing of it is stored`, REPEAT_MS);
    return linesOf(signal, data);
  };
  return async (signal, decode) => {
    const lines = linesFrom(signal, decode);
    try {
      store.append(lines);
    } catch (thrown) {
      throw new Refusal('unavailable', `cannot write to ${store.name}: ${reasonOf(thrown)}`);
    }
    for (const line of signal === LOGS ? lines : []) {
      const entries = otlpEntries(JSON.parse(line)).filter((entry) => passesAll(request.filters, entry));
      await print(entries.map((entry) => `${printer(entry)}\n`).join(''));
    }
  };
}

async function receive(request: Request): Promise<void> {
  // Left to itself, V8 lets the garbage of large requests grow to four times what is in use.
  if (!process.versions.bun && !process.versions.deno) setFlagsFromString('--heap-growing-percent=20');
  const options = request.dev;
  const store = new Store(options.dir);
  const receiver = new Receiver(intake(store, request));
  const server = serverFor(new Site(store, store.token, 'store'), (exchange) => receiver.receive(exchange));
  const ports = await listenForOtlp(server, options);
  const { command, redacts } = options;
  notice(`taking OTLP on localhost:${ports.join(' and ')} into ${store.name}${redacts ? '' : ', unredacted'}`);
  notice(`open http://localhost:${ports[0]}/?token=${store.token}`);
  const ending = await (command.length > 0 ? runCommand(command, `http://127.0.0.1:${ports[0]}`) : stopped());
  await Promise.race([server.settled(), sleep(LAST_REQUESTS_MS)]);
  await new Promise((resolve) => process.stdout.write('', resolve));
  endAs(ending);
}

async function showFiles(request: Request): Promise<void> {
  const [feed, token] = [new FileFeed(), newToken()];
  const read = async (): Promise<void> => {
    for await (const entries of readEntries(request)) feed.add(entries);
    if (!process.exitCode || (await feed.read('')).lines.length > 0) return;
    notice('to run a command, put -- before it: spanlog dev -- npm run dev');
    process.exit();
  };
  const reading = read();
  if (!request.follow && !request.files.includes('-')) await reading;
  const server = serverFor(new Site(feed, token, 'files'), async () => {
    throw new Refusal('notFound', 'this spanlog dev shows files, and takes no OTLP');
  });
  notice(`open http://localhost:${await listen(server, request.dev.port ?? 0)}/?token=${token}`);
  await Promise.race([stopped(), reading.then(stopped)]);
  process.exit();
}

/** Receives OTLP, or reads files, and serves the page on them. */
export async function dev(request: Request): Promise<void> {
  await (request.files.length > 0 ? showFiles : receive)(request).catch((thrown: unknown) => {
    failure('dev', thrown);
    process.exit();
  });
}
