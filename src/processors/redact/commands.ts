// Secrets among a command's arguments, written as one line or as a list.
import { DASH } from './cues.js';
import { type Detector, matchAt, matchDetector } from './detector.js';
import { secretAt } from './text-values.js';

/** Programs, and the short option that gives each a password. */
const PASSWORD_OPTIONS: readonly [programs: RegExp, option: RegExp][] = [
  [/mysql|mariadb|7z/, /p[^\s"']/y],
  [/mongo|\blogin |sshpass -p$/, /p/y],
  [/(?:redis|valkey)-cli/, /a/y],
  [/sqlcmd|bcp |zip |mosquitto_/, /P/y],
  [/ldap[a-z]+ /, /w/y],
  [/openssl /, /[kK](?![\w-])/y],
];
const PROGRAM_REACH = 200;
const GAP = / |\\?["'],\s{0,32}/y;
/** The next option, or how a sentence goes on after `--password`. */
const NO_ARGUMENT = /\\?["']?-|<|(?:is|was|flag|option|argument|to|or|and|must|requires)(?![\w-])/y;

function isPasswordOption(text: string, at: number): boolean {
  return PASSWORD_OPTIONS.some(
    ([programs, option]) =>
      matchAt(option, text, at) && programs.test(text.slice(Math.max(0, at - PROGRAM_REACH), at + 1)),
  );
}

export const COMMAND_DETECTOR: Detector = matchDetector(
  { cues: [DASH] },
  /(?:[ "']-|(--))(?=([A-Za-z][\w-]{0,40}))/g,
  ({ 1: isLong, 2: name = '', input }, at, kindOf) => {
    const isPassword = !isLong && isPasswordOption(input, at);
    const end = at + (isPassword ? 1 : name.length);
    const gap = matchAt(GAP, input, end)?.[0] ?? '';
    const start = end + gap.length;
    if ((gap === '' && !isPassword) || name.startsWith('no-') || matchAt(NO_ARGUMENT, input, start)) return undefined;
    return secretAt(input, start, isPassword ? 'password' : kindOf(name));
  },
);
