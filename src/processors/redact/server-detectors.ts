// Detectors for text that only servers meet. Browsers get a small twin.
import { COMMAND_DETECTOR } from './commands.js';
import { MARK } from './cues.js';
import { type Detector, patternDetector } from './detector.js';
import { NAMED_VALUE_DETECTORS } from './named-values.js';
import { SQL_DETECTORS } from './sql.js';

export { kindBeside } from './named-values.js';

export function serverDetectors(holdsSecret: (text: string) => boolean): Detector[] {
  // How Node prints bytes.
  const printedBytes = patternDetector({ cues: [MARK], needs: '<Buffer ' }, /<Buffer((?: [\da-f]{2}){1,999})/g, (hex) =>
    holdsSecret(unescape(hex.replaceAll(' ', '%'))),
  );
  return [...NAMED_VALUE_DETECTORS, ...SQL_DETECTORS, COMMAND_DETECTOR, printedBytes];
}
