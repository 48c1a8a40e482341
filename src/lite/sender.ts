// OTLP/JSON over `fetch`, with a bounded queue.
import { SEVERITY } from '../record/levels.js';
import type { Fields } from './capture.js';

/** A prerender of Next.js, which makes that global, fails at the date but allows the other clock. That stops during sleep. */
function wallTime(): number {
  return 'AsyncLocalStorage' in globalThis ? Math.floor(performance.timeOrigin + performance.now()) : Date.now();
}

/** A record, ready but for its encoding. */
export interface LiteRecord {
  scope: string;
  level: keyof typeof SEVERITY;
  body?: string | undefined;
  eventName?: string | undefined;
  attributes: Fields;
  ids?: object | undefined;
}

export interface Sender {
  add(record: LiteRecord): void;
  flush(): Promise<void>;
  /** Sends at once what the browser lets outlive the page. `isClosing` says that there may be no later chance. */
  leave(isClosing: boolean): void;
}

interface Entry {
  scope: string;
  json: string;
  bytes: number;
  isError: boolean;
}

const BATCH_DELAY_MS = 1000;
const LONGEST_WAIT_MS = 60_000;
const TIMEOUT_MS = 10_000;
const MAX_QUEUE_BYTES = 1_000_000;
/** A page may have 64 KiB of keepalive bodies under way. The rest is for envelopes and the news of a loss. */
const KEEPALIVE_BYTES = 60_000;
const RETRIED_STATUSES = [408, 429, 502, 503, 504];

function anyValue(value: unknown): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (Number.isSafeInteger(value)) return { intValue: `${value}` };
  if (typeof value === 'number') return { doubleValue: Number.isFinite(value) ? value : `${value}` };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return value ? { kvlistValue: { values: keyValues(value) } } : {};
}

function keyValues(fields: object): object[] {
  return Object.entries(fields).map(([key, value]) => ({ key, value: anyValue(value) }));
}

function encode({ scope, level, body, eventName, attributes, ids }: LiteRecord): Entry {
  const json = JSON.stringify({
    timeUnixNano: `${wallTime()}000000`,
    severityNumber: SEVERITY[level],
    severityText: level.toUpperCase(),
    body: body === undefined ? body : anyValue(body),
    eventName,
    attributes: keyValues(attributes),
    ...ids,
    // Half a character, as a cut may leave, is not Unicode, and a receiver may refuse the whole request for it.
  }).replace(/\\(?:\\|ud[89a-f]..)/g, (escaped) => (escaped[2] ? '\ufffd' : escaped));
  const bytes = json.replace(/[^ -~]/g, '...').length + 1;
  return { scope, json, bytes, isError: SEVERITY[level] >= SEVERITY.error };
}

/** Like `setTimeout`, but leaves a process that renders the page on a server free to end. */
function later(task: () => void, delayMs: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(task, delayMs);
  timer.unref?.();
  return timer;
}

export function createSender(url: string, service: string, given: Record<string, string> | undefined): Sender {
  // Refuses a bad header now, where `fetch` would fail as if the receiver were away.
  const headers = new Headers(given);
  headers.set('content-type', 'application/json');
  const queue: Entry[] = [];
  const requests = new Set<Promise<void>>();
  /** Of all records that are neither delivered nor lost, and of those among them that are under way. */
  let heldBytes = 0;
  let sentBytes = 0;
  let failures = 0;
  /** Lost records of which the receiver has not heard. Nobody reads a visitor's console. */
  let untold = 0;
  let lastReason = '';
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isLeaving = false;

  const warn = (text: string): void => console.warn(`spanlog: ${text}`);
  const news = (body: string, count: number): Entry =>
    encode({ scope: 'spanlog', level: 'warn', body: `${count} ${body}`, attributes: { count } });

  function lose(count: number, reason: string): void {
    if (untold === 0 || reason !== lastReason) warn(`records are being lost: ${reason}`);
    untold += count;
    lastReason = reason;
  }

  function post(entries: Entry[], keepalive: boolean, signal?: AbortSignal): Promise<Response> {
    const scopeLogs = [...new Set(entries.map(({ scope }) => scope))].map((name) => {
      const records = entries.filter(({ scope }) => scope === name).map(({ json }) => json);
      return `{"scope":${JSON.stringify({ name })},"logRecords":[${records}]}`;
    });
    const resource = JSON.stringify({ attributes: keyValues({ 'service.name': service }) });
    return fetch(url, {
      method: 'POST',
      headers,
      body: `{"resourceLogs":[{"resource":${resource},"scopeLogs":[${scopeLogs}]}]}`,
      keepalive,
      signal,
    });
  }

  async function deliver(batch: Entry[], bytes: number): Promise<void> {
    const controller = new AbortController();
    const timeout = later(() => controller.abort(), TIMEOUT_MS);
    const told = untold;
    const entries = told > 0 ? [...batch, news(`records were lost: ${lastReason}`, told)] : batch;
    untold = 0;
    sentBytes += bytes;
    let response: Response | undefined;
    let rejected = 0;
    try {
      // Other scripts may have used up the page's allowance, so a retry does without it.
      response = await post(entries, sentBytes <= KEEPALIVE_BYTES && (failures === 0 || isLeaving), controller.signal);
      const reply = (await response.json()) as { partialSuccess?: { rejectedLogRecords?: string } };
      rejected = Number(reply.partialSuccess?.rejectedLogRecords);
    } catch {
      // The status, or the lack of one, tells enough.
    }
    clearTimeout(timeout);
    sentBytes -= bytes;
    if (!response?.ok) untold += told;
    const reason = response ? `the receiver answered ${response.status}` : 'no answer; is CORS allowed?';
    if (!response || RETRIED_STATUSES.includes(response.status)) {
      if (failures++ === 0) warn(`retrying: ${reason}`);
      queue.unshift(...batch);
      const backoffMs = BATCH_DELAY_MS * 2 ** failures * (0.25 + Math.random() / 4);
      plan(Math.min(Math.max(Number(response?.headers.get('retry-after')) * 1000 || 0, backoffMs), LONGEST_WAIT_MS));
      return;
    }
    failures = 0;
    heldBytes -= bytes;
    if (!response.ok) lose(batch.length, reason);
    else if (rejected > 0 && batch.length > 0) lose(rejected, 'the receiver rejected them');
    if (queue.length > 0) plan(0);
  }

  function send(): void {
    let bytes = 0;
    let count = 0;
    for (const entry of queue) {
      if (sentBytes + bytes > 0 && sentBytes + bytes + entry.bytes > KEEPALIVE_BYTES) break;
      bytes += entry.bytes;
      count++;
    }
    if (count === 0) return;
    const request: Promise<void> = deliver(queue.splice(0, count), bytes).then(() => void requests.delete(request));
    requests.add(request);
  }

  function plan(delayMs: number): void {
    clearTimeout(timer);
    timer = later(() => {
      timer = undefined;
      // One request at a time keeps the order. Its end plans the next.
      if (sentBytes === 0) send();
    }, delayMs);
  }

  return {
    add(record) {
      const entry = encode(record);
      queue.push(entry);
      heldBytes += entry.bytes;
      while (heldBytes > MAX_QUEUE_BYTES) {
        // The oldest goes, and an error last.
        const [dropped] = queue.splice(
          Math.max(
            queue.findIndex(({ isError }) => !isError),
            0,
          ),
          1,
        );
        heldBytes -= (dropped as Entry).bytes;
        lose(1, 'the queue was full');
      }
      // The page's own listeners may log after ours has run.
      if (isLeaving) void Promise.resolve().then(send);
      if (timer === undefined) plan(BATCH_DELAY_MS);
    },
    async flush() {
      // Bounded, so that it ends in a page that never stops logging.
      for (let rounds = queue.length + 1; rounds-- > 0 && heldBytes > 0; ) {
        if (sentBytes === 0) send();
        await Promise.all(requests);
        if (failures > 0) return;
      }
    },
    leave(isClosing) {
      isLeaving = true;
      later(() => {
        isLeaving = false;
      }, 0);
      send();
      const count = queue.length + untold;
      if (isClosing && count > 0)
        post([news('records were not sent when the page closed', count)], true).catch(() => {});
    },
  };
}
