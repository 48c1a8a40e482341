import { render, type VNode } from 'preact';
import { useContext, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Details } from './details.js';
import { Histogram } from './histogram.js';
import type { Status } from './log.js';
import { Link, LogContext } from './parts.js';
import { faultIn, useSelection } from './selection.js';
import { Sources } from './sources.js';
import { currentState, go, type State, toView, VIEWS } from './state.js';
import { Errors, Records, TopList, TraceList } from './views.js';
import { Waterfall } from './waterfall.js';

/** While the page loads, it is drawn no more often than this. */
const REDRAW_MS = 200;
const TYPING_MS = 150;

const STATUS_TEXTS: Record<Status, string> = {
  loading: 'Loading',
  live: 'Live',
  paused: 'Paused',
  offline: 'Offline',
  refused: 'Offline',
};
const TROUBLES: Partial<Record<Status, string>> = {
  offline: 'spanlog dev does not answer. The page goes on when it is back.',
  refused: 'This link is no longer valid. Open the one that spanlog dev printed last.',
};

const focus = (selector: string): void => document.querySelector<HTMLElement>(selector)?.focus();
const togglePause = (): void => go({ paused: currentState().paused ? '' : '1' }, 'replace');

function onKeyDown(event: KeyboardEvent): void {
  const { key, target } = event;
  const state = currentState();
  const view = VIEWS[Number(key) - 1];
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if ((target as Element).matches('input:not([type=checkbox]), select')) {
    if (key === 'Escape' || (key === 'Enter' && target instanceof HTMLInputElement)) focus('.list');
  } else if (key === '/') {
    event.preventDefault();
    focus('#filter');
  } else if (key === 'Escape') {
    if (state.record) go({ record: '' });
    else if (state.trace) go({ trace: '', unfold: '' });
    else if (state.from) go({ from: '', to: '' });
    focus('.list');
  } else if (key === 'p') togglePause();
  else if (key === 'j' || key === 'k') focus('.list');
  else if (view) go(toView(view));
}

/** A line that is wrong stays in the box, with the reason, and the last good one stays in force. */
function FilterBox({ state: { q } }: { state: State }): VNode {
  const [line, setLine] = useState(q);
  const fault = useMemo(() => faultIn(line), [line]);
  const timer = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  const onInput = (typed: string): void => {
    setLine(typed);
    clearTimeout(timer.current);
    if (faultIn(typed)) return;
    timer.current = setTimeout(() => go({ q: typed, trace: '' }, currentState().q ? 'replace' : 'push'), TYPING_MS);
  };
  useLayoutEffect(() => {
    clearTimeout(timer.current);
    setLine(q);
  }, [q]);
  return (
    <search>
      <input
        id="filter"
        type="search"
        aria-label="Filter"
        aria-invalid={fault !== undefined}
        placeholder="Filter:  timeout  tenant=acme  duration_ms>=500  --level warn  --since 15m"
        autocomplete="off"
        spellcheck={false}
        value={line}
        onInput={({ currentTarget }) => onInput(currentTarget.value)}
        onKeyDown={(event) => event.key === 'Escape' && event.preventDefault()}
      />
      {fault && <p role="alert">{fault}</p>}
    </search>
  );
}

function Welcome(): VNode {
  const { origin } = location;
  const body = { resourceLogs: [{ scopeLogs: [{ logRecords: [{ body: { stringValue: 'hello' } }] }] }] };
  if (document.body.dataset.shows === 'files') return <p class="nothing">The files hold no records.</p>;
  return (
    <section class="welcome">
      <h1>Waiting for the first record</h1>
      <p>Logs and spans show here as soon as they arrive. Start your services under the receiver:</p>
      <pre>npx spanlog dev -- npm run dev</pre>
      <p>Or point spanlog, or the OpenTelemetry SDK of any language, at the one that is running:</p>
      <pre>OTEL_EXPORTER_OTLP_ENDPOINT={origin} node app.js</pre>
      <p>Or send one record now:</p>
      <pre>{`curl ${origin}/v1/logs -H 'content-type: application/json' \\\n  -d '${JSON.stringify(body)}'`}</pre>
    </section>
  );
}

function App(): VNode {
  const log = useContext(LogContext);
  const [, redraw] = useState<object>();
  const state = currentState();
  useLayoutEffect(() => {
    let drawnAt = 0;
    const onArrival = (): void => {
      if (log.status === 'loading' && performance.now() < drawnAt + REDRAW_MS) return;
      drawnAt = performance.now();
      redraw({});
    };
    addEventListener('popstate', () => redraw({}));
    addEventListener('keydown', onKeyDown);
    void log.follow(() => currentState().paused !== '', onArrival);
  }, []);
  const { selection, isBusy } = useSelection(log, state);
  const opened = useMemo(() => log.find(state.record), [state.record, log.status]);
  const View = { traces: TraceList, errors: Errors, top: TopList }[selection.state.view] ?? Records;
  const status = state.paused && log.status === 'live' ? 'paused' : log.status;
  const isEmpty = log.entries.length === 0;
  return (
    <>
      <header>
        <b class="brand">spanlog</b>
        <nav>
          {VIEWS.map((view) => (
            <Link key={view} to={toView(view)} isCurrent={view === (state.view || 'records')}>
              {view}
            </Link>
          ))}
        </nav>
        <FilterBox state={state} />
        <button
          type="button"
          class={`button status ${status}`}
          aria-pressed={state.paused !== ''}
          title={state.paused ? 'Go on (p)' : 'Pause (p)'}
          onClick={togglePause}
        >
          <i class="dot" /> {STATUS_TEXTS[status]}
        </button>
      </header>
      {TROUBLES[status] && (
        <p class="warning banner" role="alert">
          {TROUBLES[status]}
        </p>
      )}
      {isEmpty && status !== 'loading' && <Welcome />}
      {!isEmpty && (
        <div class="panes">
          <Sources state={state} />
          <main aria-busy={isBusy || status === 'loading'}>
            {state.trace ? (
              <Waterfall key={state.trace} state={state} opened={opened} />
            ) : (
              <>
                <Histogram selection={selection} />
                <View selection={selection} state={state} opened={opened} />
              </>
            )}
            {log.isPartial && (
              <footer>
                The page holds the latest {log.entries.length.toLocaleString('en')} records and spans. The command reads
                all that are on disk.
              </footer>
            )}
          </main>
          {opened && <Details entry={opened} state={state} />}
        </div>
      )}
    </>
  );
}

render(<App />, document.body);
