// Secrets among a command's arguments, written as one line or as a list.
import { DASH, MARK } from './cues.js';
import { type Detector, matchAt, matchDetector, patternDetector } from './detector.js';
import { secretAt } from './text-values.js';

/** Programs, and the short option that gives each a password. */
const PASSWORD_OPTIONS: readonly [programs: RegExp, option: RegExp][] = [
  [/mysql|mariadb|7z/, /p[^\s"']/y],
  [/mongo|\blogin |sshpass -p$/, /p/y],
  [/(?:redis|valkey)-cli/, /a/y],
  [/sqlcmd|bcp |zip |mosquitto_/, /P/y],
  [/ldap[a-z]+ /, /w/y],
  // The arguments of a failed `spawn` lack the program, but to begin with a user or a host is MySQL's sign.
  [/(?:^|\[\s?\\?["'])-(?:[uh]|-user|-host)/, /p(?![\d:.]{0,32}(?![\w!@#$%&*+-])|rint|rivileged|thread|ath|ort)/y],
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

const OPTION_DETECTOR: Detector = matchDetector(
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

/** How commands are told to read a secret from their input. */
const READS_SECRET =
  '(?:--(?:password|token|secret|key)-stdin|--with-token|--passphrase-fd[ =]0|--(?:password|passphrase|token)(?:-file)?[ =](?:-|/dev/stdin)(?!\\S)|-pass(?:in|out)? stdin|\\bsudo (?:-\\w+ )?-k?S\\b|\\bpasswd --stdin|\\b(?:login|secret create \\S{1,64}) -(?!\\S))';
const ARGUMENT = String.raw`(?:\\?"([^"$\\][^"\\]{0,4096})(?=\\?")|'([^']{1,4096})(?=')|([^\s"'$|\\-][^\s|]{0,4096}))`;

export const COMMAND_DETECTORS: readonly Detector[] = [
  OPTION_DETECTOR,
  patternDetector(
    { cues: [DASH], needs: '|' },
    () =>
      new RegExp(
        String.raw`\b(?:echo(?: -[ne]+)?|printf(?: \S?%s\S{0,4})?) ${ARGUMENT}(?=\\?["']? ?\|[^|;&\n]{0,200}?${READS_SECRET})`,
        'g',
      ),
  ),
  patternDetector(
    { cues: [MARK], needs: '<<<' },
    () => new RegExp(`${READS_SECRET}[^|;&<\\n]{0,200}<<< ?${ARGUMENT}`, 'g'),
  ),
];
