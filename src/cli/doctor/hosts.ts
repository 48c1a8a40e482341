import type { FormatName } from '../../formats/by-name.js';
import { readEnv } from '../../platform/runtime.js';

/** A place where services run, and what spanlog needs there. */
export interface Host {
  readonly name: string;
  /** Any of these gives it away. */
  readonly variables: readonly string[];
  /** The line format that it reads, and what goes wrong with any other. */
  readonly wants?: readonly [format: FormatName, otherwise: string];
  /** What the environment cannot show to be in place. */
  readonly advice?: string;
}

const GCP = ['gcp', 'errors count as info and lines have no link to their trace'] as const;
const FLUSH = 'Wrap each handler in withFlush, since the process may be frozen as soon as it returns.';
const SPLIT = "It takes the level from the stream, so use consoleExporter({ stream: 'split' }).";

/** The first that fits is the one: what reads stdout comes before what merely started the process, or runs beside it. */
const HOSTS: readonly Host[] = [
  // Vercel runs on Lambda, and Google's functions on Cloud Run.
  { name: 'Vercel', variables: ['VERCEL'], advice: `${SPLIT} ${FLUSH}` },
  { name: 'Azure Functions', variables: ['FUNCTIONS_WORKER_RUNTIME'], advice: `${SPLIT} ${FLUSH}` },
  {
    name: 'AWS Lambda',
    variables: ['AWS_LAMBDA_FUNCTION_NAME'],
    wants: ['lambda', "Lambda's JSON log format counts every line as INFO"],
    advice: FLUSH,
  },
  { name: 'Google Cloud Run functions', variables: ['FUNCTION_TARGET'], wants: GCP, advice: FLUSH },
  { name: 'Google Cloud Run', variables: ['K_SERVICE', 'CLOUD_RUN_JOB'], wants: GCP },
  { name: 'Google App Engine', variables: ['GAE_SERVICE'], wants: GCP },
  {
    name: 'Railway',
    variables: ['RAILWAY_ENVIRONMENT_NAME', 'RAILWAY_PROJECT_ID'],
    advice:
      "It reads the default JSON lines. Do not use stream: 'split', since all on stderr counts as an error there.",
  },
  {
    name: 'Datadog',
    variables: ['DD_AGENT_HOST', 'DD_TRACE_AGENT_URL', 'DD_SERVICE', 'DD_ENV'],
    wants: ['datadog', "it misses a record's time and error, and an attribute can override the level"],
  },
  {
    name: 'Elastic',
    variables: ['ELASTIC_APM_SERVER_URL', 'ELASTIC_APM_SERVICE_NAME'],
    wants: ['ecs', 'the level, message and trace id are not where Kibana looks for them'],
  },
  { name: 'PM2', variables: ['pm_id'], advice: "No setting is needed: records go to the application's own log." },
  { name: 'systemd', variables: ['JOURNAL_STREAM'], wants: ['journald', 'the journal counts every line as info'] },
];

/** The host that the environment points to, and the variable that does. */
export function recogniseHost(isTerminal: boolean): (Host & { readonly variable: string }) | undefined {
  for (const host of HOSTS) {
    // A desktop's terminals inherit this one from their session.
    const variable = host.variables.find((name) => readEnv(name) && !(isTerminal && name === 'JOURNAL_STREAM'));
    if (variable !== undefined) return { ...host, variable };
  }
  return undefined;
}
