import { DASH, MARK } from './cues.js';
import { type Detector, patternDetector } from './detector.js';

export const kindBeside = (): 'plain' => 'plain';

export function serverDetectors(): Detector[] {
  return [
    patternDetector({ cues: [DASH] }, /--(?:[a-z]{1,20}-){0,3}(?:password|token|secret|api-key) ([^\s<-]\S*)/g),
    patternDetector({ cues: [MARK] }, /password '([^']+)/gi),
  ];
}
