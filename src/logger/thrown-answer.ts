interface Thrown extends Partial<Response> {
  digest?: unknown;
  isNotFound?: unknown;
  init?: { status?: unknown } | null;
}

const NEXT_DIGEST = /^NEXT_(?:REDIRECT;.*|HTTP_ERROR_FALLBACK);(\d{3});?$/;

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
