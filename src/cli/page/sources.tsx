import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { LEAKED } from '../records/entry.js';
import { brief, Link, LogContext, useColor } from './parts.js';
import { type Levels, levelsOf, type State, setLevel, sourceKey, toView } from './state.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

function Source(props: { id: string; name: string; count: number; levels: Levels; class: string }): VNode {
  const { id, count, levels } = props;
  const [name, level = ''] = [brief(props.name) || '(no name)', levels.get(id)];
  const isOn = level !== 'off';
  return (
    <div class={`source ${props.class}`}>
      <label title={name}>
        <input type="checkbox" checked={isOn} onChange={() => setLevel(id, isOn ? 'off' : '')} />
        {name}
      </label>
      <span class="number">{count > 0 && count.toLocaleString('en', { notation: 'compact' })}</span>
      <select
        aria-label={`Level of ${name}`}
        class={isOn && level ? 'chosen' : ''}
        disabled={!isOn}
        value={isOn ? level : ''}
        onChange={({ currentTarget }) => setLevel(id, currentTarget.value)}
      >
        <option value="">all</option>
        {LEVELS.map((each) => (
          <option key={each}>{each}</option>
        ))}
      </select>
    </div>
  );
}

/** The services and their loggers, each of which can be switched off or given a level for the view. */
export function Sources({ state }: { state: State }): VNode {
  const { services, leaks } = useContext(LogContext);
  const [levels, color] = [levelsOf(state), useColor()];
  const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => a.localeCompare(b);
  return (
    <aside class="sources" aria-label="Services and loggers">
      <h3>Services and loggers</h3>
      {[...services].sort(byName).map(([service, { count, loggers }]) => (
        <div key={service} class={color(service)}>
          <Source id={sourceKey(service)} name={service} count={count} levels={levels} class="of-service" />
          {levels.get(sourceKey(service)) !== 'off' &&
            [...loggers]
              .sort(byName)
              .map(([name, own]) => (
                <Source
                  key={name}
                  id={sourceKey(service, name)}
                  name={name}
                  count={own}
                  levels={levels}
                  class="of-logger"
                />
              ))}
        </div>
      ))}
      {leaks > 0 && (
        <Link to={{ ...toView('records'), q: `${LEAKED}=*` }} class="warning">
          {leaks.toLocaleString('en')} arrived with a secret in clear
        </Link>
      )}
      <dl class="keys">
        {Object.entries({
          '/': 'filter',
          'j k': 'move',
          Enter: 'open',
          t: 'trace',
          Esc: 'back',
          p: 'pause',
          '1-4': 'views',
        }).map(([key, action]) => (
          <div key={key}>
            <dt>
              <kbd>{key}</kbd>
            </dt>
            <dd>{action}</dd>
          </div>
        ))}
      </dl>
    </aside>
  );
}
