import { pairsOf } from '../../formats/reading/logfmt.js';
import type { Fields } from '../../record/capture/objects.js';

/** `E0314 09:00:01.000000    812 main.go:12] `, from klog and glog. glog in C++ has the year too. */
export const KLOG_START = /\b([IWEF])(\d{4})?(\d\d)(\d\d) (\d\d:\d\d:\d\d\.\d{3})\d* +(\d+) ([^\s\]]+:\d+)\] ?/;

const LEVELS: Record<string, string> = { I: 'info', W: 'warn', E: 'error', F: 'fatal' };
/** A string, which is left alone, or a value in brackets, which logfmt would have quoted. */
const STRING_OR_NESTED = /"(?:[^"\\]|\\.)*"|=([[{].*?[\]}])(?= [\w.-]+=|$)/g;
const MAX_STRUCTURED_LENGTH = 16_384;
const DAY_MS = 86_400_000;

/** The latest year in which the day is not still to come. */
function yearOf(month: number, day: number): number {
  const year = new Date().getFullYear();
  return new Date(year, month - 1, day).getTime() > Date.now() + DAY_MS ? year - 1 : year;
}

/** A structured call writes its message in quotes, and then pairs. */
function messageAndPairs(text: string): Fields {
  if (!text.startsWith('"') || text.length > MAX_STRUCTURED_LENGTH) return { msg: text };
  const pairs = text.replace(STRING_OR_NESTED, (all, nested?: string) => (nested ? `=${JSON.stringify(nested)}` : all));
  // logfmt needs two pairs, and a message may come alone.
  const { 'klog.end': _, ...fields } = pairsOf(`msg=${pairs} klog.end=`) ?? { msg: text };
  return fields;
}

/** The fields of a line of klog's text format. */
export function klogFields(text: string): Fields | undefined {
  const found = /^[IWEF]\d/.test(text) ? KLOG_START.exec(text) : null;
  if (found?.index !== 0) return undefined;
  const [start, letter = '', year, month, day, clock, , caller] = found;
  const time = `${year ?? yearOf(Number(month), Number(day))}-${month}-${day}T${clock}`;
  const { time: ownTime, level: ownLevel, ...fields } = messageAndPairs(text.slice(start.length));
  const clashing = Object.entries({ 'attr.time': ownTime, 'attr.level': ownLevel }).filter(
    ([, value]) => value !== undefined,
  );
  return { time, level: LEVELS[letter], ...fields, ...Object.fromEntries(clashing), caller };
}
