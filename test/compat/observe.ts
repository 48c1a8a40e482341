import { execFile, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { closeSync, constants, mkdtempSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { decodeRequest } from '../../examples/demo/decode-otlp.js';
import { executable, type Tool } from './tools.js';

// Runs a program of programs/endings to its end, and notes all that its surroundings can see. Runs overlap, so each
// cleans up after itself: the parts in test/support belong to whichever test is the current one.

const SIGNALS = { 'a normal end': 0, 'process.exit(3)': 0, 'a crash': 0, 'one SIGTERM': 1, 'two SIGTERMs': 2 };
/** A program that is still there after this long is killed, and so ends by SIGKILL. */
const PATIENCE_MS = 20_000;

export type Ending = keyof typeof SIGNALS;

export interface Program {
  /** A file of programs/endings, and its variant. */
  run: [file: string, variant?: string];
  /** It has a SIGTERM handler, which leaves the mark `handler`. */
  hasHandler?: boolean;
  /** Its event loop is blocked until the cue. */
  isBlocked?: boolean;
  /** It gets a request along with the cue. */
  isVisited?: boolean;
  /** Its stdin is a terminal. */
  hasTerminal?: boolean;
}

export interface Setting {
  runtime: Tool;
  ending: Ending;
  /** Without one, the program runs without spanlog. */
  receiver?: 'good' | 'silent';
  shutdownTimeoutMs?: number;
}

type Defer = (cleanUp: () => unknown) => void;

const command = async (name: string, ...args: string[]) => (await promisify(execFile)(name, args)).stdout;

/** A pipe whose writing end we share with the program, as the next command of `{ a; b; } | c` does. */
async function sharedPipe(path: string, defer: Defer) {
  await command('mkfifo', path);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  let fd: number | undefined = openSync(path, constants.O_WRONLY);
  const closeWriter = () => {
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  };
  defer(closeWriter);
  defer(() => closeSync(reader));
  return {
    fd,
    finish() {
      const [, flags] = /flags:\s+(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8')) ?? [];
      closeWriter();
      const mode = parseInt(flags, 8) & constants.O_NONBLOCK ? 'non-blocking' : 'blocking';
      return { mode, text: readFileSync(reader, 'utf8') };
    },
  };
}

/** A terminal that outlives the program, as a shell's does. */
async function sharedTerminal(defer: Defer) {
  const script = spawn('script', ['-qc', 'tty; exec sleep 60', '/dev/null']);
  defer(() => script.kill('SIGKILL'));
  const [path] = await once(createInterface(script.stdout), 'line');
  const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
  defer(() => closeSync(fd));
  const before = await command('stty', '-gF', path);
  return { fd, finish: async () => ((await command('stty', '-gF', path)) === before ? 'restored' : 'raw') };
}

/** Emits `request` before it answers, so that whatever the test does then falls within the delivery. */
async function startReceiver(isSilent: boolean, events: EventEmitter, defer: Defer) {
  const delivered: string[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    events.emit('request');
    if (isSilent) return;
    delivered.push(...decodeRequest(request.headers, body).map((record) => record.body));
    setImmediate(() => response.end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close().closeAllConnections());
  return { delivered, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

async function watch(root: string, program: Program, setting: Setting, defer: Defer) {
  const directory = mkdtempSync(join(root, 'run-'));
  const events = new EventEmitter();
  const receiver = await startReceiver(setting.receiver === 'silent', events, defer);
  const stdout = await sharedPipe(join(directory, 'stdout'), defer);
  const stderr = await sharedPipe(join(directory, 'stderr'), defer);
  const terminal = program.hasTerminal ? await sharedTerminal(defer) : undefined;

  const [file, ...args] = program.run;
  const child = spawn(executable(setting.runtime), [`endings/${file}.mjs`, ...args], {
    cwd: root,
    env: {
      PATH: process.env.PATH,
      DO_NOT_TRACK: '1',
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      RUN: JSON.stringify({ ...setting, directory }),
    },
    stdio: [terminal?.fd ?? 'ignore', stdout.fd, stderr.fd, 'pipe'],
    detached: true,
  });
  const closed = once(child, 'close');
  const patience = setTimeout(() => process.kill(-(child.pid as number), 'SIGKILL'), PATIENCE_MS);
  defer(() => clearTimeout(patience));

  const told: Record<string, string[]> = { mark: [], logged: [], exported: [] };
  createInterface(child.stdio[3] as Readable).on('line', (line) => {
    const [kind, ...words] = line.split(' ');
    told[kind].push(words.join(' '));
    if (kind === 'mark') events.emit(words.join(' '));
  });
  const next = (...names: string[]) => Promise.race([closed, ...names.map((name) => once(events, name))]);

  // Each step waits until the last has been noticed: by the program's handler, or by spanlog, which then sends.
  await next('ready');
  const start = performance.now();
  if (SIGNALS[setting.ending] >= 1) child.kill('SIGTERM');
  if (!program.isBlocked) await next(program.hasHandler ? 'handler' : 'request');
  if (SIGNALS[setting.ending] === 2) {
    // Differs on Bun: a second signal that comes while a `once` handler runs ends the process at once.
    if (setting.runtime === 'bun' && program.hasHandler) await delay(200);
    child.kill('SIGTERM');
    if (program.hasHandler) await next('handler', 'request');
  }
  // The cue lets the program's waiting work go on. If the process should be dead by now, that must leave no mark.
  writeFileSync(join(directory, 'cue'), '');
  if (program.isVisited) get({ socketPath: join(directory, 'socket'), agent: false }).on('error', () => {});
  const [code, signal] = await closed;
  const endingMs = performance.now() - start;

  const [out, err] = [stdout.finish(), stderr.finish()];
  return {
    end: { code, signal },
    endingMs,
    marks: told.mark,
    stdio: { stdout: out.mode, stderr: err.mode, terminal: await terminal?.finish() },
    stdout: out.text,
    stderr: err.text,
    logged: told.logged,
    delivered: { otlp: receiver.delivered, foreign: told.exported },
  };
}

/** Runs `program` in the project at `root`, and brings about the ending. */
export async function observe(root: string, program: Program, setting: Setting) {
  const cleanUps: (() => unknown)[] = [];
  try {
    return await watch(root, program, setting, (cleanUp) => cleanUps.push(cleanUp));
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}

export type Observed = Awaited<ReturnType<typeof observe>>;
