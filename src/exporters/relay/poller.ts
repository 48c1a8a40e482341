import { asExport } from '../../context/output-work.js';
import { createHttpClient } from '../../delivery/transport/http-client.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { startTimer, type Timer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';

const POLL_TIMEOUT_MS = 10_000;

/** The text of the config, or why there is none. `mayPass` is set for a failure that says nothing about access. */
export type Polled = { readonly text: string } | { readonly problem: string; readonly mayPass: boolean };

/** Fetches the config again and again, without keeping the process alive. */
export class Poller {
  isStarted = false;
  private readonly client = createHttpClient();
  private controller: AbortController | undefined;
  private timer: Timer;
  private isStopped = false;

  constructor(
    private readonly url: string,
    private readonly headers: Readonly<Record<string, string>>,
    private readonly intervalMs: number,
    private readonly onPolled: (polled: Polled) => Promise<void>,
  ) {}

  start(): void {
    if (!this.isStarted) this.pollIn(0);
    this.isStarted = true;
  }

  stop(): void {
    this.isStarted = true;
    this.isStopped = true;
    this.timer?.stop();
    this.controller?.abort();
    this.client.close();
  }

  private pollIn(delayMs: number): void {
    const poll = async (): Promise<void> => {
      const polled = await asExport(() => this.fetch());
      if (!this.isStopped) await this.onPolled(polled);
      if (!this.isStopped) this.pollIn(this.intervalMs);
    };
    this.timer = startTimer(() => void poll(), delayMs);
  }

  private async fetch(): Promise<Polled> {
    const controller = new AbortController();
    this.controller = controller;
    this.timer = startTimer(() => controller.abort(), POLL_TIMEOUT_MS);
    const { url, headers } = this;
    try {
      const request = { url, method: 'GET', headers, body: new Uint8Array(), gzip: false, tls: undefined };
      const { status, body } = await this.client.request(request, controller.signal);
      if (status === 200) return { text: body ? fromUtf8(body) : '' };
      return { problem: `answered ${status}`, mayPass: status === 429 || status >= 500 };
    } catch (thrown) {
      return { problem: `failed: ${reasonOf(thrown).replaceAll(url, 'its URL')}`, mayPass: true };
    } finally {
      this.timer?.stop();
    }
  }
}
