import { workingDirectory } from '../../platform/runtime.js';
import type { Fields } from '../../record/capture/objects.js';
import { visibleLines, wrapped } from './text.js';
import type { Style } from './themes.js';
import { block, filled, isMap, keyText, labelled } from './values.js';

const FRAME = /^\s+at /;
const NOT_THE_APPLICATION = /node_modules|[( ](node|ext|bun):|\((<anonymous>|native|index \d+)\)/;
const CAUSE = /^caused by: /i;
const MAX_CAUSE_DEPTH = 16;

/** True for an error as records hold it. */
export function isErrorValue(value: unknown): value is Fields {
  return isMap(value) && typeof value.stack === 'string' && typeof value.message === 'string';
}

/** `text` with the working directory left out of the path in it. */
export function relativePaths(text: string): string {
  const base = workingDirectory();
  if (base === undefined || base.length < 4) return text;
  const url = `file://${base.startsWith('/') ? '' : '/'}${base.replaceAll('\\', '/').replaceAll(' ', '%20')}/`;
  for (const prefix of [url, `${base}/`, `${base}\\`]) {
    const at = text.indexOf(prefix);
    if (at === 0 || (at > 0 && ' ('.includes(text.charAt(at - 1)))) return text.replace(prefix, '');
  }
  return text;
}

/** The record's main error in the shape of any other. */
export function mainError(attributes: Readonly<Fields>): Fields {
  const { 'exception.details': details, 'exception.stacktrace': stacktrace = '' } = attributes;
  const { type, message, stack: ownStack, ...fields } = isMap(details) ? details : ({ details } as Fields);
  let stack = String(stacktrace);
  if (isErrorValue(fields.cause) || (Array.isArray(fields.errors) && fields.errors.some(isErrorValue))) {
    // The causes are drawn from the details, which have their fields too.
    const end = stack.indexOf('\nCaused by: ', stack.search(/\n +at /));
    if (end > 0) stack = stack.slice(0, end);
  }
  const own = { 'error.type': type, 'error.stack': ownStack, ...fields };
  return { ...own, type: attributes['exception.type'], message: attributes['exception.message'] ?? message, stack };
}

function stackLines(error: Fields, lead: string, style: Style, width: number, showsFrames: boolean): string[] {
  const [type = '', message = '', stack = ''] = [error.type, error.message, error.stack].map((part) =>
    typeof part === 'string' ? part : undefined,
  );
  const heading = [type, message].filter(Boolean).join(': ');
  const hasHeading = stack !== '' && !FRAME.test(stack) && stack.slice(0, 4096).includes(message.slice(0, 200));
  // A class that does not set `name` heads its stack with "Error".
  const text = hasHeading ? stack.replace(/^Error\b/, () => type || 'Error') : `${heading}\n${stack}`;
  return visibleLines(lead + text.replaceAll('\r\n', '\n').trimEnd()).flatMap((line) => {
    if (!FRAME.test(line)) {
      return wrapped(line, width).map((part) => {
        const [cause = ''] = CAUSE.exec(part) ?? [];
        return style.muted(cause) + style.error(part.slice(cause.length));
      });
    }
    if (!showsFrames) return [];
    const paint = NOT_THE_APPLICATION.test(line) ? style.muted : style.bold;
    return wrapped(relativePaths(line.trim()), width - 4).map((part, index) => (index ? '    ' : '  ') + paint(part));
  });
}

/** An error with its fields, its frames, the members of an aggregate and its chain of causes. */
export function errorLines(error: Fields, lead: string, style: Style, width: number, showsFrames: boolean): string[] {
  const draw = (each: Fields, label: string, depth: number): string[] => {
    const { type, message, stack, ...fields } = each;
    const words: string[] = [];
    const below: string[][] = [];
    const causes: string[][] = [];
    for (const [key, value] of Object.entries(fields)) {
      const members = Array.isArray(value) ? value : [value];
      if (depth < MAX_CAUSE_DEPTH && members.length > 0 && members.every(isErrorValue)) {
        const name = (index: number): string =>
          key === 'cause' ? 'Caused by: ' : `${keyText(key)}${members === value ? `[${index}]` : ''}: `;
        causes.push(members.flatMap((member, index) => draw(member, name(index), depth + 1)));
      } else if (value !== undefined) {
        const word = labelled(`${keyText(key)}=`, value, style, width - 2);
        if (word === undefined) below.push(block(`${keyText(key)}: `, value, style, width - 2));
        else words.push(word);
      }
    }
    const [first = '', ...rest] = stackLines(each, label, style, width, showsFrames);
    const indented = below.flat().map((line) => `  ${line}`);
    return [
      filled(first, words, width - 2).map((line, at) => (at ? `  ${line}` : line)),
      rest,
      indented,
      ...causes,
    ].flat();
  };
  return draw(error, lead, 0);
}
