import { createRequire } from 'node:module';

/** The built-in modules whose import would add to every program's start. */
interface BuiltIns {
  child_process: typeof import('node:child_process');
  crypto: typeof import('node:crypto');
  diagnostics_channel: typeof import('node:diagnostics_channel');
  fs: typeof import('node:fs');
  http: typeof import('node:http');
  http2: typeof import('node:http2');
  https: typeof import('node:https');
  inspector: typeof import('node:inspector');
  module: typeof import('node:module');
  stream: typeof import('node:stream');
  net: typeof import('node:net');
  os: typeof import('node:os');
  'stream/promises': typeof import('node:stream/promises');
  tls: typeof import('node:tls');
  tty: typeof import('node:tty');
  util: typeof import('node:util');
  vm: typeof import('node:vm');
  worker_threads: typeof import('node:worker_threads');
  zlib: typeof import('node:zlib');
}

/** Loads a built-in module on first use, synchronously and in a way that bundlers leave alone. */
export function builtIn<Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] {
  const id = `node:${name}`;
  return (process.getBuiltinModule?.(id) ?? createRequire(process.execPath)(id)) as BuiltIns[Name];
}
