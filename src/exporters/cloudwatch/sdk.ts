import { createRequire } from 'node:module';
import {
  CloudWatchLogsClient,
  CreateLogGroupCommand,
  CreateLogStreamCommand,
  PutLogEventsCommand,
  PutRetentionPolicyCommand,
} from '@aws-sdk/client-cloudwatch-logs';
import type { Blocking } from '../../delivery/blocking.js';
import { callInWorker } from '../../delivery/transport/exit-worker.js';
import { wireSource } from '../../delivery/transport/http-client.js';
import { createAgent } from '../../delivery/transport/wire/agent.js';
import type { ProxyRules } from '../../delivery/transport/wire/proxy-rules.js';
import { fs } from '../../platform/file-system.js';
import { workingDirectory } from '../../platform/runtime.js';
import { reasonOf } from '../../platform/warn.js';
import type { Answer, Call } from './protocol.js';

const COMMANDS = {
  PutLogEvents: PutLogEventsCommand,
  CreateLogGroup: CreateLogGroupCommand,
  CreateLogStream: CreateLogStreamCommand,
  PutRetentionPolicy: PutRetentionPolicyCommand,
};

/** As a peer the SDK is the application's, so it is looked up from there. A bundled application may have no such file. */
function findSdk(): string | undefined {
  for (const place of [process.argv[1], workingDirectory()]) {
    try {
      const paths = [fs.realpathSync(place as string)];
      return createRequire(process.execPath).resolve('@aws-sdk/client-cloudwatch-logs', { paths });
    } catch {
      // It may be in the next place.
    }
  }
  return undefined;
}

/** One call, for the exit worker. */
const callSource = (): string => `async ({ sdkPath, settings, proxies, action, input }) => {
  try {
    process.emitWarning = () => {};
    const sdk = require(sdkPath ?? '@aws-sdk/client-cloudwatch-logs');
    const { createAgent } = (globalThis.wire ??= ${wireSource()});
    const requestHandler = { httpAgent: createAgent('http', proxies), httpsAgent: createAgent('https', proxies) };
    const key = JSON.stringify([settings, proxies]);
    const client = ((globalThis.clients ??= {})[key] ??= new sdk.CloudWatchLogsClient({ ...settings, requestHandler }));
    const { rejectedLogEventsInfo } = await client.send(new sdk[action + 'Command'](input));
    return { output: { rejectedLogEventsInfo } };
  } catch ({ name, message, code, $metadata }) {
    return { failure: { name, message: String(message), code, status: $metadata?.httpStatusCode } };
  }
}`;

/** What a client has found out about its account, as data that a worker can make an equal client from. */
async function settingsOf({ config }: CloudWatchLogsClient): Promise<object> {
  const { accessKeyId, secretAccessKey, sessionToken } = await config.credentials();
  const custom = await config.endpoint?.();
  return {
    credentials: { accessKeyId, secretAccessKey, sessionToken },
    region: await config.region(),
    endpoint: custom && `${custom.protocol}//${custom.hostname}${custom.port ? `:${custom.port}` : ''}${custom.path}`,
    profile: config.profile,
    useFipsEndpoint: await config.useFipsEndpoint(),
    useDualstackEndpoint: await config.useDualstackEndpoint(),
  };
}

/** Makes calls through the AWS SDK, also at the end of the process. */
export class Sdk {
  private readonly client: CloudWatchLogsClient;
  /** For the exit worker. Until a given client has told its own, there are none: any others might be another account's. */
  private settings: object | undefined;
  private isLearning = false;

  constructor(
    private readonly given: CloudWatchLogsClient | undefined,
    own: { region: string | undefined; endpoint: string | undefined },
    private readonly proxies: ProxyRules,
  ) {
    const requestHandler = { httpAgent: createAgent('http', proxies), httpsAgent: createAgent('https', proxies) };
    // The queue does the retrying.
    this.client = given ?? new CloudWatchLogsClient({ ...own, maxAttempts: 1, requestHandler });
    // The worker follows the same credential chain as a client of our own.
    if (given === undefined) this.settings = own;
    this.learnSettings();
  }

  /** Asks a given client for its settings. A failure shows again, and is reported, when a call is made. */
  learnSettings(): void {
    if (this.given === undefined || this.isLearning) return;
    this.isLearning = true;
    void settingsOf(this.client)
      .catch(() => this.settings)
      .then((settings) => {
        this.settings = settings;
        this.isLearning = false;
      });
  }

  async call({ action, input }: Call, abortSignal: AbortSignal): Promise<Answer> {
    try {
      const command = new (COMMANDS[action] as typeof PutLogEventsCommand)(input as never);
      return { output: await this.client.send(command, { abortSignal }) };
    } catch (thrown) {
      const {
        name = 'Error',
        code,
        $metadata,
      } = Object(thrown) as Partial<Record<'name' | 'code', string>> & {
        $metadata?: { httpStatusCode?: number };
      };
      return { failure: { name, message: reasonOf(thrown), code, status: $metadata?.httpStatusCode } };
    }
  }

  /** The worker's client has none of a given client's handlers and middleware. */
  get needsLoop(): boolean {
    return this.given !== undefined || findSdk() === undefined;
  }

  *callBlocking(call: Call, timeoutMs: number): Blocking<Answer> {
    if (this.settings === undefined) throw new Error('the client had not yet given its credentials');
    const input = {
      ...call,
      sdkPath: findSdk(),
      proxies: this.proxies,
      settings: { ...this.settings, maxAttempts: 1 },
    };
    const [result] = yield* callInWorker<Answer>(callSource(), [input], timeoutMs);
    return result && 'output' in result
      ? result.output
      : { failure: { name: 'Error', message: '', ...result?.failure } };
  }

  /** A given client is the application's to destroy. */
  close(): void {
    if (this.given === undefined) this.client.destroy();
  }
}
