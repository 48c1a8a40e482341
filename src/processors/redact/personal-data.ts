import { unicodePattern } from '../../options/wildcard.js';
import { type Detector, patternDetector } from './detector.js';
import type { NameRow } from './secret-names.js';

function passesIbanCheck(text: string): boolean {
  const compact = text.replaceAll(' ', '');
  let remainder = 0;
  for (const character of compact.slice(4) + compact.slice(0, 4)) {
    remainder = Number(`${remainder}${Number.parseInt(character, 36)}`) % 97;
  }
  return remainder === 1 && compact.length >= 15;
}

function isIpAddress(text: string, { input, index }: RegExpExecArray): boolean {
  // A browser's version, as in `Chrome/120.0.0.0`.
  if (input[index - 1] === '/' && text.endsWith('.0.0.0')) return false;
  if (!text.includes(':')) return text.split('.').every((part) => Number(part) <= 255);
  // The URL parser knows IPv6; a digit is asked for so that `Face::add` stays.
  try {
    return /\d/.test(text) && new URL(`http://[${text}]`).hostname !== '';
  } catch {
    return false;
  }
}

/** Personal data in text, switched on by name. */
export const PERSONAL_DETECTORS = {
  email: patternDetector(
    { needs: '@' },
    /* @__PURE__ */ unicodePattern(
      '(?<![\\p{L}\\d._%+-])[\\p{L}\\d._%+-]{1,64}@(?!\\dx\\.)(?:[\\p{L}\\d-]{1,63}\\.){1,8}\\p{L}{2,24}(?![\\p{L}\\d])',
    ),
  ),
  phone: patternDetector(
    {},
    /(?<![\w+.-])(?:\+\d{1,3}(?:[ .-]?\(\d{1,4}\))?(?:[ .-]?\d){6,12}|(?:\(\d{3}\) ?|\d{3}[ .-])\d{3}[ .-]\d{4})(?![\w-])/g,
  ),
  ip: patternDetector(
    {},
    /(?<![\w.])(?:(?<!:)(?:[\da-f]{0,4}:){2,7}(?:\d{1,3}(?:\.\d{1,3}){3}|[\da-f]{1,4}|(?<=::))|\d{1,3}(?:\.\d{1,3}){3})(?!\w|\.\d)/gi,
    isIpAddress,
  ),
  ssn: patternDetector({}, /(?<![\w-])(?!000|666|9)\d{3}[ -](?!00)\d\d[ -](?!0000)\d{4}(?![\w-])/g),
  iban: patternDetector(
    {},
    /\b[A-Z]{2}\d\d(?:[A-Z\d]{11,30}|(?: [A-Z\d]{4}){2,7}(?: (?=[A-Z]{0,2}\d)[A-Z\d]{1,3})?)\b/g,
    passesIbanCheck,
  ),
} satisfies Record<string, Detector>;

/** The name of a pattern for personal data. */
export type PatternName = keyof typeof PERSONAL_DETECTORS;

const IDENTITY: readonly NameRow[] = [
  [
    'listed',
    'e_mail (?:tele|cell)?phone mobile_number mobile$ surname birth_(?:date|day) date_of_birth dob street ' +
      '(?:first|last|full|given|family|middle|maiden|nick|display|legal|user|customer|contact|holder|recipient)_name ' +
      '(?<!(?:server|local|contract).)address(?:es)? post(?:al)?_code zip_code zip$ city$ ip passport ssn ' +
      '(?:national|tax)_(?:id|number) drivers?_licen[cs]e latitude longitude (?:lat|lng|lon|coordinates|coords)$',
  ],
  ['personal', '^name$'],
  ['thing', '^(?:service|logger|app|host|process|db|queue|job|event|file|product)$'],
];

/** Bundles of names and patterns. They help with a regulation; they do not certify compliance. */
export const PRESETS = {
  pci: {
    names: [
      [
        'listed',
        'pan card_number cvv cvc pin card_holder name_on_card card_exp[a-z]* exp(?:iry|iration)?_(?:month|year) track_(?:1|2|data) ' +
          'bank_account (?:account|acct|routing)_(?:number|num|no) sort_code iban',
      ],
    ],
    patterns: ['iban'],
  },
  gdpr: { names: [...IDENTITY, ['listed', 'iban']], patterns: ['email', 'phone', 'ip', 'iban'] },
  hipaa: {
    names: [
      ...IDENTITY,
      [
        'listed',
        'mrn medical_records? patients? diagnos[ie]s medications? prescriptions? treatments? insurance member_id health_plan fax',
      ],
    ],
    patterns: ['email', 'phone', 'ip', 'ssn'],
  },
} satisfies Record<string, { names: NameRow[]; patterns: PatternName[] }>;

/** The name of a preset. */
export type PresetName = keyof typeof PRESETS;
