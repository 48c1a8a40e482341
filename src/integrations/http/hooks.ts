// For the hooks of frameworks, which know a request's route and error but do not wrap its handler.
import { isPrerenderSignal, statusOfThrownAnswer } from '../../logger/thrown-answer.js';
import { getLogger } from '../../setup/get-logger.js';
import { currentOperation } from '../operation.js';
import type { LoggedRequest } from './logged-request.js';
import { deferOnPlatform } from './next.js';

/** A framework's bundles each have their own copy of the class. */
function currentRequest(): LoggedRequest<unknown, unknown> | undefined {
  const operation = currentOperation();
  return operation && 'nameRoute' in operation ? (operation as LoggedRequest<unknown, unknown>) : undefined;
}

/**
 * Gives the running request its `http.route`: a template, or a function that is asked for it when the request ends.
 * The first call counts. Outside a request it does nothing.
 */
export function setRoute(route: string | null | undefined | (() => string | null | undefined)): void {
  currentRequest()?.nameRoute(route);
}

/**
 * Logs an error that a framework has caught. It goes on the running request's record, which is then an error unless
 * its status is a 4xx. A further error, or one outside a request, gets a record of its own. Redirects are left out.
 */
export function recordError(error: unknown): void {
  if (isPrerenderSignal(error) || (statusOfThrownAnswer(error) ?? 500) < 500) return;
  const request = currentRequest();
  if (request) {
    request.failUnhandled(error ?? String(error));
    return;
  }
  const log = getLogger();
  log.error('unhandled error', { error });
  try {
    deferOnPlatform(() => log.flush());
  } catch {
    // Without the platform's help, the exporters deliver in their own time.
  }
}
