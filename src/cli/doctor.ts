import type { Outcome } from '../delivery/destination.js';
import type { Exporter } from '../delivery/managed-exporter.js';
import { requestedFormat } from '../exporters/console/options.js';
import { resolveOtlpUrl } from '../exporters/otlp/endpoint.js';
import * as otlp from '../exporters/otlp/environment.js';
import { otlpDestination } from '../exporters/otlp/index.js';
import { serviceNameOf } from '../formats/envelope.js';
import { Renderer } from '../formats/pretty/renderer.js';
import { paragraph, visible } from '../formats/pretty/text.js';
import { envList } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { sharedState } from '../platform/shared-state.js';
import { VERSION } from '../platform/version.js';
import { ownProcessor } from '../processors/processor.js';
import { createRedactor } from '../processors/redact/index.js';
import { adoptRecord } from '../record/adopt.js';
import { levelsFromEnvironment } from '../record/level-rules.js';
import { SEVERITY, thresholdName } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import { createLogger } from '../setup/create-logger.js';
import { defaultExporters } from '../setup/default-exporters.js';
import { isDisabledByEnvironment } from '../setup/environment.js';
import { adviceFor } from './advice.js';
import type { Request } from './arguments.js';
import { print, STDOUT } from './output.js';

const MESSAGE = 'spanlog doctor test record';

type Setting = readonly [name: string, value: string];

interface Verdict {
  readonly isGood: boolean;
  readonly text: string;
  readonly advice?: string;
}

function timeoutMs(): number {
  return otlp.timeoutFromEnvironment() || 10_000;
}

function generalSettings(record: LogRecord, exporters: readonly string[]): Setting[] {
  const { severity = SEVERITY.info, rules } = levelsFromEnvironment();
  const levels = [thresholdName(severity), ...rules.map(({ source }) => `${source.match.logger}=${source.level}`)];
  return [
    ['service', serviceNameOf(record.resource) ?? 'not set (OTEL_SERVICE_NAME)'],
    ['resource', Object.keys(record.resource.attributes).join(', ')],
    ['level', levels.join(', ')],
    ['format', requestedFormat({}) ?? 'pretty on a terminal, else json'],
    ['redaction', ['the defaults', ...envList('LOG_REDACT_KEYS')].join(', ')],
    ['exporters', exporters.join(', ') || 'none'],
    ['file', readEnv('LOG_FILE') ?? 'none'],
  ];
}

/** Headers are named only, and the URL has no user or query: any of those may be a secret. */
function otlpSettings(): Setting[] {
  const { origin, pathname } = new URL(resolveOtlpUrl(undefined, otlp.protocolFromEnvironment()));
  const pems = Object.entries(otlp.tlsFromEnvironment()).filter(([, pem]) => pem !== undefined);
  return [
    ['otlp url', origin + pathname],
    ['protocol', otlp.protocolFromEnvironment()],
    ['headers', Object.keys(otlp.headersFromEnvironment()).join(', ') || 'none'],
    ['compression', otlp.compressionFromEnvironment() ?? 'none'],
    ['timeout', `${timeoutMs()} ms`],
    ['tls', pems.map(([name]) => name).join(', ') || "the system's certificates"],
  ];
}

/** One attempt: the exporter's retries would only delay the answer. */
async function sendOverOtlp(record: LogRecord): Promise<Verdict> {
  const destination = otlpDestination({});
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs());
  const outcome: Outcome = await destination.send(destination.encode([record]), abort.signal);
  clearTimeout(timer);
  destination.close?.();
  if (outcome.kind === 'delivered' && !outcome.rejected) {
    return { isGood: true, text: `The OTLP receiver took "${MESSAGE}".`, advice: outcome.message };
  }
  const text = abort.signal.aborted ? `There was no answer in ${timeoutMs()} ms.` : String(outcome.message);
  return { isGood: false, text, advice: adviceFor(text) };
}

/** Logs the test record to the file, if there is one. */
async function logTestRecord(file: Exporter | undefined): Promise<{ record: LogRecord; verdicts: Verdict[] }> {
  const records: LogRecord[] = [];
  const verdicts: Verdict[] = [];
  const advice = 'Check that the directory of LOG_FILE can be written to and that its disk has room.';
  const log = createLogger({
    name: 'spanlog.doctor',
    level: 'info',
    enabled: true,
    processors: [ownProcessor((record) => records.push(adoptRecord(record)))],
    exporters: file ? [file] : [],
    onError: ({ message }) => verdicts.push({ isGood: false, text: message, advice }),
  });
  log.info(MESSAGE);
  await log.shutdown();
  if (file?.stats().delivered) verdicts.push({ isGood: true, text: `The file took "${MESSAGE}".` });
  return { record: records[0] as LogRecord, verdicts: verdicts.slice(0, 1) };
}

/** Prints the settings that the environment gives, sends a test record and explains the outcome. */
export async function doctor({ pretty }: Request): Promise<void> {
  const { style } = new Renderer(pretty, STDOUT);
  const { redactText } = createRedactor();
  const exporters = isDisabledByEnvironment() ? [] : (defaultExporters(true) as Exporter[]);
  const names = exporters.map(({ name }) => name);
  const { record, verdicts } = await logTestRecord(exporters[names.indexOf('file')]);
  const settings = [...generalSettings(record, names), ...(names.includes('otlp') ? otlpSettings() : [])];
  const rows = settings.map(([name, value]) => `  ${style.muted(name.padEnd(12))} ${visible(redactText(value))}\n`);
  const title = `${style.bold(`spanlog ${VERSION}`)} on Node ${process.versions.node}`;
  await print(`${title}: settings from the environment (options in code beat them)\n\n${rows.join('')}\n`);

  if (names.includes('otlp')) verdicts.push(await sendOverOtlp(record));
  else if (names.length === 0) {
    const cause = isDisabledByEnvironment() ? 'OTEL_SDK_DISABLED' : 'OTEL_LOGS_EXPORTER';
    verdicts.push({ isGood: false, text: `Nothing is logged, because of ${cause}.` });
  } else {
    const advice = otlp.urlFromEnvironment() ? 'Add otlp to OTEL_LOGS_EXPORTER' : 'Set OTEL_EXPORTER_OTLP_ENDPOINT';
    verdicts.push({ isGood: true, text: 'Nothing is sent over OTLP.', advice: `${advice} to send records.` });
  }
  if (sharedState('warnings', () => new Set<string>()).size > 0) {
    verdicts.push({ isGood: false, text: 'Some settings look wrong: see the warnings on stderr.' });
  }
  for (const { isGood, text, advice } of verdicts) {
    const notes = advice === undefined ? [] : paragraph(redactText(advice), (STDOUT.columns() || 100) - 2);
    await print(
      `${isGood ? style.success('✓') : style.error('✗')} ${[visible(redactText(text)), ...notes].join('\n  ')}\n`,
    );
    if (!isGood) process.exitCode = 1;
  }
}
