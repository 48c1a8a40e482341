import type * as Node from './process-events.js';

/** Listens for a page being hidden or closed. Edge runtimes give no notice; `withFlush` covers them. */
export const watchProcess: typeof Node.watchProcess = (events) => {
  const page = globalThis as Partial<EventTarget> & { document?: EventTarget & { visibilityState: string } };
  const { document } = page;
  if (document === undefined) return;
  page.addEventListener?.('pagehide', events.hidden);
  document.addEventListener('visibilitychange', () => {
    if (document.visibilityState === 'hidden') events.hidden();
  });
};
