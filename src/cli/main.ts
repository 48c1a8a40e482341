import { VERSION } from '../platform/version.js';
import { reasonOf } from '../platform/warn.js';
import { HELP, parseArguments, type Request } from './arguments.js';
import { defaultInput } from './input/paths.js';
import { endWithOutput, failure, notice, print } from './output.js';

async function run(given: Request): Promise<void> {
  if (given.command === 'dev') return (await import('./dev/index.js')).dev(given);
  const request = given.files.length > 0 ? given : { ...given, files: [await defaultInput()] };
  switch (request.command) {
    case 'help':
      return print(HELP);
    case 'version':
      return print(`${VERSION}\n`);
    case 'doctor':
      return (await import('./doctor/index.js')).doctor(request);
    case 'errors':
      return (await import('./errors.js')).printClusters(request);
    case 'top':
      return (await import('./top.js')).printTop(request);
    case 'trace':
      return (await import('./trace.js')).printTrace(request, request.traceId);
    default:
      return (await import('./view.js')).view(request);
  }
}

/** Runs the `spanlog` command. The exit code is 1 after a failure and 2 after wrong arguments. */
export async function main(args: string[]): Promise<void> {
  endWithOutput();
  let request: Request;
  try {
    request = parseArguments(args);
  } catch (thrown) {
    notice(`${reasonOf(thrown).replace('spanlog: ', '')} (see spanlog --help)`);
    process.exitCode = 2;
    return;
  }
  await run(request).catch((thrown: unknown) => failure('stopped', thrown));
}
