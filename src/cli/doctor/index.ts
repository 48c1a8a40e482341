import type { Exporter } from '../../delivery/managed-exporter.js';
import { requestedFormat } from '../../exporters/console/options.js';
import { urlFromEnvironment } from '../../exporters/otlp/environment.js';
import { isRoute } from '../../exporters/route.js';
import { serviceNameOf } from '../../formats/envelope.js';
import { Renderer } from '../../formats/pretty/renderer.js';
import { paragraph, visible } from '../../formats/pretty/text.js';
import { envChoice, envList } from '../../options/environment.js';
import { readEnv } from '../../platform/runtime.js';
import { VERSION } from '../../platform/version.js';
import { hasWarned } from '../../platform/warn.js';
import { ownProcessor } from '../../processors/processor.js';
import { createRedactor } from '../../processors/redact/index.js';
import { secretVariables } from '../../processors/redact/policies.js';
import { adoptRecord } from '../../record/adopt.js';
import { levelsFromEnvironment } from '../../record/level-rules.js';
import { SEVERITY, thresholdName } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { createLogger } from '../../setup/create-logger.js';
import { defaultExporters } from '../../setup/default-exporters.js';
import { isDisabledByEnvironment } from '../../setup/environment.js';
import type { Request } from '../arguments.js';
import { print, STDOUT } from '../output.js';
import { type Setting, TEST_MESSAGE, type Verdict } from './findings.js';
import { recogniseHost } from './hosts.js';
import { otlpSettings, sendOverOtlp } from './otlp-check.js';

/** Under the preload some are behind a route. Its OTLP is for an agent's records, and the doctor has no agent. */
function exportersInUse(): Exporter[] {
  return defaultExporters(true).flatMap((each) => {
    const exporter = (isRoute(each) ? each.target : each) as Exporter;
    return isRoute(each) && exporter.name === 'otlp' ? [] : [exporter];
  });
}

function consoleSwitch(): string | undefined {
  return envChoice('LOG_CONSOLE', ['true', 'false']);
}

function consoleSetting(isOn: boolean): string {
  if (consoleSwitch() !== undefined) return `${isOn ? 'on' : 'off'} (LOG_CONSOLE=${consoleSwitch()})`;
  return isOn ? 'on' : 'off (LOG_CONSOLE=true turns it on)';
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
    ['known values', secretVariables().join(' ') || 'none'],
    ['exporters', exporters.join(', ') || 'none'],
    ['console', consoleSetting(exporters.includes('console'))],
    ['file', readEnv('LOG_FILE') ?? 'none'],
  ];
}

/** What the platform needs. That is advice and no failure, since code may see to it. */
function hostVerdicts(hasConsole: boolean): Verdict[] {
  const host = recogniseHost(STDOUT.isTerminal);
  if (host === undefined) return [];
  const [format, otherwise] = host.wants ?? [];
  const lacksFormat = hasConsole && format !== undefined && requestedFormat({}) !== format;
  const advice = [lacksFormat && `Set LOG_FORMAT=${format}. Without it, ${otherwise}.`, host.advice];
  const text = `This looks like ${host.name}, since ${host.variable} is set.`;
  return [{ mark: advice.some(Boolean) ? 'note' : 'good', text, advice: advice.filter(Boolean).join(' ') }];
}

function withoutOtlp(hasExporters: boolean): Verdict {
  if (isDisabledByEnvironment()) return { mark: 'bad', text: 'Nothing is logged, because of OTEL_SDK_DISABLED.' };
  if (!hasExporters) {
    const cause = consoleSwitch() === 'false' ? 'LOG_CONSOLE' : 'OTEL_LOGS_EXPORTER';
    const advice = 'Set LOG_CONSOLE=true to write to the console.';
    return { mark: 'bad', text: `Nothing is logged, because of ${cause}.`, advice };
  }
  const advice = urlFromEnvironment() ? 'Add otlp to OTEL_LOGS_EXPORTER' : 'Set OTEL_EXPORTER_OTLP_ENDPOINT';
  return { mark: 'good', text: 'Nothing is sent over OTLP.', advice: `${advice} to send records.` };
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
    onError: ({ message }) => verdicts.push({ mark: 'bad', text: message, advice }),
  });
  log.info(TEST_MESSAGE);
  await log.shutdown();
  if (file?.stats().delivered) verdicts.push({ mark: 'good', text: `The file took "${TEST_MESSAGE}".` });
  return { record: records[0] as LogRecord, verdicts: verdicts.slice(0, 1) };
}

/** Prints the settings that the environment gives, sends a test record and explains the outcome. */
export async function doctor({ pretty }: Request): Promise<void> {
  const { style } = new Renderer(pretty, STDOUT);
  const { redactText } = createRedactor();
  const exporters = isDisabledByEnvironment() ? [] : exportersInUse();
  const names = exporters.map(({ name }) => name);
  const { record, verdicts } = await logTestRecord(exporters[names.indexOf('file')]);
  const settings = [...generalSettings(record, names), ...(names.includes('otlp') ? otlpSettings() : [])];
  const rows = settings.map(([name, value]) => `  ${style.muted(name.padEnd(12))} ${visible(redactText(value))}\n`);
  const title = `${style.bold(`spanlog ${VERSION}`)} on Node ${process.versions.node}`;
  await print(`${title}: settings from the environment (options in code beat them)\n\n${rows.join('')}\n`);

  verdicts.push(names.includes('otlp') ? await sendOverOtlp(record) : withoutOtlp(names.length > 0));
  verdicts.push(...hostVerdicts(names.includes('console')));
  if (hasWarned()) {
    verdicts.push({ mark: 'bad', text: 'Some settings look wrong: see the warnings on stderr.' });
  }
  const marks = { good: style.success('✓'), note: style.warn('!'), bad: style.error('✗') };
  for (const { mark, text, advice } of verdicts) {
    const notes = advice ? paragraph(redactText(advice), (STDOUT.columns() || 100) - 2) : [];
    await print(`${marks[mark]} ${[visible(redactText(text)), ...notes].join('\n  ')}\n`);
    if (mark === 'bad') process.exitCode = 1;
  }
}
