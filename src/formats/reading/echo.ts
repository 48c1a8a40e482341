import { sharedState } from '../../platform/shared-state.js';
import { withoutColors } from '../format.js';

/** Marks a record that came through `logStream`, and holds the message as its line had it. */
export const FROM_STREAM: symbol = Symbol.for('spanlog.v1.from stream');

/** The scopes of OTel's instrumentations that send a copy of each line of pino, winston or bunyan to the logs API. */
const COPIERS = /^@opentelemetry\/(instrumentation-(pino|bunyan)|winston-transport)$/;

interface Heard {
  readonly pipeline: object;
  readonly isFromStream: boolean;
  readonly text: string;
}

/**
 * Whether `source` repeats the record before it. One call to a logger that is instrumented and also writes to
 * `logStream` reaches a pipeline by both ways, one straight after the other. A copy that is not wanted does not
 * count, since level rules know the logger's name only on the stream's record.
 */
export function isEcho(pipeline: object, source: { body?: unknown }, scopeName: string, isWanted: boolean): boolean {
  const isFromStream = FROM_STREAM in source;
  if (!isFromStream && !(isWanted && COPIERS.test(scopeName))) return false;
  const state = sharedState('echo', () => ({ last: undefined as Heard | undefined, forgetsSoon: false }));
  const { last } = state;
  const body: unknown = isFromStream ? Reflect.get(source, FROM_STREAM) : source.body;
  const text = typeof body === 'string' ? withoutColors(body) : '';
  const repeats = last?.pipeline === pipeline && last.isFromStream !== isFromStream && last.text === text;
  state.last = repeats ? undefined : { pipeline, isFromStream, text };
  if (!state.forgetsSoon) {
    state.forgetsSoon = true;
    void Promise.resolve().then(() => Object.assign(state, { last: undefined, forgetsSoon: false }));
  }
  return repeats;
}
