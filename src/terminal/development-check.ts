import { relativePaths } from '../formats/pretty/frames.js';
import { aFunction, checkOptions, type Factory, factory } from '../options/check.js';
import { writeDiagnostic } from '../platform/runtime.js';
import { oneLine } from '../platform/warn.js';
import { type OwnProcessor, ownProcessor } from '../processors/processor.js';
import type { Finding } from '../record/capture/text-capture.js';
import { isLogRecord } from '../record/log-record.js';
import type { LogRecordProcessor } from '../record/otel-types.js';

const MAX_WARNINGS = 1000;

/** Options for `developmentCheck`. */
export interface DevelopmentCheckOptions {
  /** Default: a line on stderr. */
  onWarning?: (message: string) => void;
}

function describe({ kind, path }: Finding): string {
  // Every item of a list has the same fault.
  const subject = path === '' ? 'the message' : `"${path.slice(0, 200).replace(/\.\d+(?=\.|$)/g, '[]')}"`;
  return kind === 'masked'
    ? `${subject} held a secret, which was masked`
    : `${subject} is undefined, so it was left out`;
}

/** A processor that warns, once for each place in the code, of undefined values and of secrets that were masked. */
export const developmentCheck: Factory<DevelopmentCheckOptions, LogRecordProcessor> = /* @__PURE__ */ factory(
  (options = {}) => {
    checkOptions('developmentCheck', options, { onWarning: aFunction });
    const { onWarning = writeDiagnostic } = options;
    const said = new Set<string>();
    const check = ownProcessor((record) => {
      if (!isLogRecord(record) || said.size >= MAX_WARNINGS) return;
      // An error's fields are not the caller's doing.
      const findings = record.findings?.filter(({ kind, path }) => kind === 'masked' || !path.startsWith('exception.'));
      if (!findings?.length) return;
      const place = relativePaths(record.place ?? 'a log call');
      for (const finding of findings) {
        const warning = oneLine(`${place}: ${describe(finding)}`);
        if (said.has(warning)) continue;
        onWarning(said.add(warning).size === MAX_WARNINGS ? `${warning} (further warnings are left out)` : warning);
      }
    });
    const processor: OwnProcessor = { ...check, wantsFindings: true };
    return processor;
  },
);
