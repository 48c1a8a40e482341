import type { PutLogEventsResponse } from '@aws-sdk/client-cloudwatch-logs';
import type { Entry, Outcome } from '../../delivery/destination.js';
import { wallTime } from '../../platform/real-time.js';
import { isTimely, type Place, type Upload, uploadsOf } from './events.js';

/** A call to the CloudWatch Logs API. */
export interface Call {
  readonly action: 'PutLogEvents' | 'CreateLogGroup' | 'CreateLogStream' | 'PutRetentionPolicy';
  readonly input: object;
}

/** Why a call failed. Without a `status` the service did not answer. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly status?: number;
  readonly code?: string;
}

/** How a call ended. */
export interface Answer {
  readonly output?: Pick<PutLogEventsResponse, 'rejectedLogEventsInfo'>;
  readonly failure?: Failure;
}

/** Work that needs calls made. Whoever runs it may wait for them or block on them. */
export type Steps<Result> = Generator<Call, Result, Answer>;

const NOT_FOUND = 'ResourceNotFoundException';
const MAX_GROUPS_REMEMBERED = 1000;
/** These come with status 400, yet pass: throttling, a race for a name, stale credentials, a skewed clock. */
const PASSING = /Throttl|ServiceUnavailable|OperationAborted|ResourceNotFound|Expired|TimeTooSkewed/;
/** Only these are about the records. The rest are about the key, its rights or the address, which can be mended. */
const ABOUT_THE_DATA = /InvalidParameter|DataAlreadyAccepted|Serialization|Validation/;

function passes({ name, message, status }: Failure): boolean {
  if (status === undefined || status === 408 || status === 429 || status >= 500) return true;
  return PASSING.test(name) || message.startsWith('Signature expired');
}

/** The first line only: the rest of a signature error quotes the request, with its session token. */
function describe({ name, message }: Failure): string {
  return `${name}: ${message.split('\n', 1)[0]?.slice(0, 400)}`;
}

/** Whether the event at `index` of a call was taken. */
function wasTaken(index: number, { rejectedLogEventsInfo: info = {} }: NonNullable<Answer['output']>): boolean {
  const firstKept = Math.max(info.tooOldLogEventEndIndex ?? 0, info.expiredLogEventEndIndex ?? 0);
  return index >= firstKept && index < (info.tooNewLogEventStartIndex ?? Infinity);
}

function* create(action: Call['action'], input: object): Steps<Failure | undefined> {
  const { failure } = yield { action, input };
  return failure?.name === 'ResourceAlreadyExistsException' ? undefined : failure;
}

/** Delivers batches, making groups and streams only when they turn out to be missing. */
export class Protocol {
  /** Entries whose call has ended, with the reason if they were refused. A retry of their batch leaves them out. */
  private readonly ended = new WeakMap<Entry, string | undefined>();
  /** Entries whose call was denied, with the reason, until their batch has an outcome. */
  private readonly denied = new WeakMap<Entry, string>();
  private readonly groupsWithRetention = new Set<string>();

  constructor(
    private readonly retentionInDays: number | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  *deliver(entries: readonly Entry[]): Steps<Outcome> {
    const { ended, denied } = this;
    const now = wallTime();
    for (const entry of entries) {
      if (!ended.has(entry) && !isTimely(entry, now)) ended.set(entry, 'over 14 days old or over 2 hours ahead');
    }
    for (const upload of uploadsOf(entries.filter((entry) => !ended.has(entry) && !denied.has(entry)))) {
      const { output = {}, failure } = yield* this.put(upload);
      if (failure && passes(failure)) {
        const unreachable = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ERR_PROXY|MODULE_NOT_FOUND)$/.test(failure.code ?? '');
        const lacksSetUp = failure.name === 'CredentialsProviderError' || failure.message === 'Region is missing';
        const busy = PASSING.test(failure.name) || failure.status === 429 || failure.status === 503;
        return { kind: 'retry', message: describe(failure), unreachable: unreachable || lacksSetUp, busy };
      }
      if (failure && !ABOUT_THE_DATA.test(failure.name) && failure.status !== 413) {
        for (const entry of upload.entries) denied.set(entry, describe(failure));
        continue;
      }
      const reason = failure
        ? describe(failure)
        : "CloudWatch found them too old, too new or past the group's retention";
      for (const [index, entry] of upload.entries.entries())
        ended.set(entry, !failure && wasTaken(index, output) ? undefined : reason);
      if (!failure) yield* this.setRetention(upload.place);
    }
    return this.outcomeOf(entries);
  }

  private outcomeOf(entries: readonly Entry[]): Outcome {
    const { ended, denied } = this;
    const reasons = entries.flatMap((entry) => ended.get(entry) ?? denied.get(entry) ?? []);
    const which = entries.filter((entry) => (ended.get(entry) ?? denied.get(entry)) !== undefined);
    const [denial] = entries.flatMap((entry) => denied.get(entry) ?? []);
    for (const entry of entries) denied.delete(entry);
    // Where other streams took their records, the key is good, and a batch cannot be kept in part.
    if (denial !== undefined && reasons.length === entries.length) return { kind: 'refused', message: denial };
    return { kind: 'delivered', rejected: reasons.length, which, message: reasons[0] };
  }

  private *put({ place, logEvents }: Upload): Steps<Answer> {
    const call: Call = { action: 'PutLogEvents', input: { ...place, logEvents } };
    const answer = yield call;
    if (answer.failure?.name !== NOT_FOUND) return answer;
    let failure = yield* create('CreateLogStream', place);
    if (failure?.name === NOT_FOUND) {
      this.groupsWithRetention.delete(place.logGroupName);
      failure = yield* create('CreateLogGroup', { logGroupName: place.logGroupName });
      failure ??= yield* create('CreateLogStream', place);
    }
    return failure ? { failure } : yield call;
  }

  /** Records matter more than their retention, so a failure here is only a warning. */
  private *setRetention({ logGroupName }: Place): Steps<void> {
    const { retentionInDays, groupsWithRetention: done } = this;
    if (retentionInDays === undefined || done.has(logGroupName)) return;
    const { failure } = yield { action: 'PutRetentionPolicy', input: { logGroupName, retentionInDays } };
    if (failure) this.warn(`the retention of ${logGroupName} could not be set: ${describe(failure)}`);
    if (done.size >= MAX_GROUPS_REMEMBERED) done.clear();
    if (!failure || !passes(failure)) done.add(logGroupName);
  }
}
