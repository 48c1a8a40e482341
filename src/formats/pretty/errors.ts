import type { Fields } from '../../record/capture/objects.js';
import { Frames, itemsOf, type StackItem } from './frames.js';
import type { Layout, Part } from './layout.js';
import { paragraph } from './text.js';
import { block, filled, isMap, keyText, labelled } from './values.js';

const CAUSE = /^caused by: /i;
const MAX_CAUSE_DEPTH = 16;
const BOLD_ROWS = 2;

/** An error, split so that its heading can serve as a record's message. */
export interface DrawnError {
  /** Like `TypeError: no card`, as it was logged: not yet safe to print. */
  readonly heading: string;
  /** Its small fields. */
  readonly words: string[];
  /** Its frames, large fields and causes. */
  readonly below: Part[];
}

/** True for an error as records hold it. */
export function isErrorValue(value: unknown): value is Fields {
  return isMap(value) && typeof value.stack === 'string' && typeof value.message === 'string';
}

/** Text and frames take turns in a stack: a heading, its frames, the heading of a cause, and so on. */
function sectionsOf(stack: string): { text: string; frames: StackItem[] }[] {
  const sections = [{ lines: [] as string[], frames: [] as StackItem[] }];
  for (const item of itemsOf(stack)) {
    const last = sections.at(-1) as (typeof sections)[number];
    const [line = ''] = item.lines;
    if (item.isFrame) last.frames.push(item);
    else if (last.frames.length === 0 && !CAUSE.test(line)) last.lines.push(line);
    else sections.push({ lines: [line], frames: [] });
  }
  return sections.map(({ lines, frames }) => ({ text: lines.join('\n'), frames }));
}

/** The rows of a heading, with `words` after its last one. */
function headingRows(label: string, heading: string, words: readonly string[], { style, width }: Layout): Part {
  const rows = paragraph(label + heading, width).map((row, index) => {
    const labelLength = index === 0 ? label.length : 0;
    const paint = index < BOLD_ROWS ? style.heading : style.error;
    return style.muted(row.slice(0, labelLength)) + paint(row.slice(labelLength));
  });
  const last = filled(rows.pop() as string, words, width - 2, width);
  return rows.concat(last.map((row, index) => (index ? `  ${row}` : row)));
}

function drawStack(error: Fields, frames: Frames, layout: Layout): { heading: string; below: Part[] } {
  const [type = '', message = '', stack = ''] = [error.type, error.message, error.stack].map((part) =>
    typeof part === 'string' ? part : undefined,
  );
  const sections = sectionsOf(stack);
  const first = sections[0]?.text ?? '';
  const usual = [type, message].filter(Boolean).join(': ');
  const [said = ''] = message.slice(0, 200).split(/\r?\n/, 1);
  const hasHeading = first !== '' && first.slice(0, 4096).includes(said.trimEnd()) && !first.startsWith('Traceback');
  const below = sections.flatMap(({ text, frames: own }, index): Part[] => {
    const [cause = ''] = CAUSE.exec(text) ?? [];
    const drawn = layout.showsFrames ? frames.draw(own) : [];
    // Python ends a stack with its heading.
    if ((index === 0 && hasHeading) || text === '' || text === usual) return [drawn];
    if (cause) return [headingRows(cause, text.slice(cause.length), [], layout), drawn];
    return [paragraph(text, layout.width).map(layout.style.muted), drawn];
  });
  // A class that does not set `name` heads its stack with "Error".
  return { heading: hasHeading ? first.replace(/^Error\b/, () => type || 'Error') : usual, below };
}

/** An error with its fields, its frames, the members of an aggregate and its chain of causes. */
export function drawError(error: Fields, layout: Layout): DrawnError {
  const { style, width } = layout;
  const frames = new Frames(style, width, !layout.expands, layout.frame);
  const draw = (each: Fields, depth: number): DrawnError => {
    const { type, message, stack, ...fields } = each;
    const { heading, below } = drawStack(each, frames, layout);
    const words: string[] = [];
    const causes: Part[] = [];
    for (const [key, value] of Object.entries(fields)) {
      const members = Array.isArray(value) ? value : [value];
      if (depth < MAX_CAUSE_DEPTH && members.length > 0 && members.every(isErrorValue)) {
        for (const [index, member] of members.entries()) {
          const label = key === 'cause' ? 'Caused by: ' : `${keyText(key)}${members === value ? `[${index}]` : ''}: `;
          for (const part of errorParts(label, draw(member, depth + 1), layout)) causes.push(part);
        }
      } else if (value !== undefined) {
        const word = labelled(`${keyText(key)}=`, value, style, width - 2);
        if (word !== undefined) words.push(word);
        else below.push(block(`${keyText(key)}: `, value, style, width - 2).map((row) => `  ${row}`));
      }
    }
    return { heading, words, below: below.concat(causes) };
  };
  return draw(error, 0);
}

/** All the rows of an error. */
export function errorParts(label: string, { heading, words, below }: DrawnError, layout: Layout): Part[] {
  return [headingRows(label, heading, words, layout), ...below];
}
