interface Thrown extends Partial<Response> {
  digest?: unknown;
  cause?: unknown;
  name?: unknown;
  message?: unknown;
  issues?: unknown;
  $$typeof?: unknown;
  isNotFound?: unknown;
  init?: { status?: unknown } | null;
}

const NEXT_DIGEST = /^NEXT_(?:REDIRECT;.*|HTTP_ERROR_FALLBACK);(\d{3});?$/;

/** With these Next.js leaves a part of a prerender to the request or to the browser. They have no status. */
const PRERENDER_DIGESTS: readonly unknown[] = [
  'DYNAMIC_SERVER_USAGE',
  'HANGING_PROMISE_REJECTION',
  'NEXT_PRERENDER_INTERRUPTED',
  'BAILOUT_TO_CLIENT_SIDE_RENDERING',
];
const MAX_CAUSES = 8;

/** Each gives the status, if the value is its framework's way to answer. */
const ANSWERS: readonly ((thrown: Thrown) => unknown)[] = [
  // A `Response`: Remix, React Router, TanStack's `redirect()`
  ({ headers, bodyUsed, status }) => headers && typeof bodyUsed === 'boolean' && status,
  // Next.js: `redirect()`, `notFound()` and their kin; `notFound()` up to version 14
  ({ digest }) => typeof digest === 'string' && Number(NEXT_DIGEST.exec(digest)?.[1]),
  ({ digest }) => digest === 'NEXT_NOT_FOUND' && 404,
  // SvelteKit: `redirect()` and `error()`, whose values are no errors
  (thrown) => !('stack' in thrown) && 'location' in thrown && thrown.status,
  (thrown) => !('stack' in thrown) && Object.keys(thrown).join() === 'status,body' && thrown.status,
  // SvelteKit's `invalid()`. Validation libraries use its name too.
  ({ name, message, issues }) =>
    name === 'ValidationError' && message === 'Validation failed' && Array.isArray(issues) && 400,
  // React Router's `data()`
  ({ type, init }) => (type as string) === 'DataWithResponseInit' && init?.status,
  // TanStack's `notFound()`
  (thrown) => !('stack' in thrown) && thrown.isNotFound === true && 404,
];

/** Some frameworks answer a request by throwing. This gives the status of such an answer. */
export function statusOfThrownAnswer(thrown: unknown): number | undefined {
  try {
    return ANSWERS.map((statusOf) => statusOf(Object(thrown))).find(Number.isInteger) as number | undefined;
  } catch {
    return undefined;
  }
}

/** Next.js's `unstable_rethrow` finds its own values also where they are the cause of an error. */
function isOrWraps(thrown: unknown, fits: (each: Thrown) => boolean): boolean {
  try {
    for (let depth = 0, each = thrown as Thrown | undefined; each && depth < MAX_CAUSES; depth++) {
      if (fits(each)) return true;
      each = each.cause as Thrown | undefined;
    }
  } catch {
    // What cannot be read is a failure.
  }
  return false;
}

/** Whether a prerender was stopped by this value. Next.js 15 has React postpone for that. */
export function isPrerenderSignal(thrown: unknown): boolean {
  return isOrWraps(
    thrown,
    (each) => PRERENDER_DIGESTS.includes(each.digest) || each.$$typeof === Symbol.for('react.postpone'),
  );
}

/** Whether a framework threw this value to steer, and nothing has failed. */
export function isControlFlow(thrown: unknown): boolean {
  const isAnswer = (value: unknown): boolean => (statusOfThrownAnswer(value) ?? 500) < 500;
  return isAnswer(thrown) || isPrerenderSignal(thrown) || isOrWraps(thrown, ({ digest }) => isAnswer({ digest }));
}
