// The small pieces that every view uses. Logged text only ever becomes a text node.
import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { withoutColors } from '../../formats/format.js';
import { visible } from '../../formats/pretty/text.js';
import { clock } from '../../formats/pretty/time.js';
import type { Fields } from '../../record/capture/objects.js';
import { isSpan, tellingFields, textOf } from '../query/fields.js';
import { type FoundRecord, LEAKED } from '../records/entry.js';
import { Log } from './log.js';
import { filterBy, go, linkTo, type State } from './state.js';

const COLORS = 8;
const MAX_IN_ROW = 300;
const MAX_PAIRS_IN_ROW = 10;

export const LogContext = createContext(new Log());

const [timeOfDay, dateAndTime] = [clock('time'), clock('datetime')];

export function timeText(time: number | undefined, withDate = false): string {
  return time !== undefined && Number.isFinite(time) ? (withDate ? dateAndTime : timeOfDay)(time) : '';
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** The start of any value, with the characters that would hide or reorder text spelled out. */
export function brief(value: unknown): string {
  return visible(withoutColors(textOf(value).slice(0, MAX_IN_ROW)));
}

/** The class that gives a service its colour. */
export function useColor(): (service: string | undefined) => string {
  const { services } = useContext(LogContext);
  return (service = '') => `color${(services.get(service)?.color ?? 0) % COLORS}`;
}

interface ValueProps {
  field: string;
  value: unknown;
  class?: string;
  children?: ComponentChildren;
}

/** A value in a row. The keyboard reaches the same through the record's details, so it is no tab stop. */
export function Value({ field, value, class: more = '', children = brief(value) }: ValueProps): VNode {
  const onClick = (event: MouseEvent): void => {
    event.stopPropagation();
    filterBy(field, typeof value === 'object' && value !== null ? '*' : value, event.altKey);
  };
  const title = `Filter by this ${brief(field)}. With Alt, leave it out`;
  return (
    <button type="button" tabIndex={-1} class={`value ${more}`} title={title} onClick={onClick}>
      {children}
    </button>
  );
}

export function ServiceName({ name }: { name: string | undefined }): VNode | null {
  const color = useColor();
  return name ? <Value field="service" value={name} class={`service ${color(name)}`} /> : null;
}

export function Pairs({ fields, isBare }: { fields: Fields; isBare?: boolean }): VNode {
  return (
    <>
      {Object.entries(fields)
        .slice(0, MAX_PAIRS_IN_ROW)
        .map(([key, value]) => (
          <span key={key} class="pair">
            {!isBare && `${brief(key)}=`}
            <Value field={key} value={value} class={isBare ? 'bare' : ''} />
          </span>
        ))}
    </>
  );
}

/** What follows the message in a record's row. */
export function Telling({ record }: { record: FoundRecord }): VNode {
  const { [LEAKED]: _, ...fields } = tellingFields(record);
  return (
    <>
      {LEAKED in record.attributes && (
        <Value field={LEAKED} value="*" class="leak">
          secret sent in clear
        </Value>
      )}
      <Pairs fields={fields} isBare={isSpan(record)} />
    </>
  );
}

type LinkProps = {
  to: Partial<State>;
  class?: string;
  isCurrent?: boolean;
  inRow?: boolean;
  children: ComponentChildren;
};

/** A link to another state, which can also be opened in a new tab. */
export function Link({ to, class: name, isCurrent, inRow, children }: LinkProps): VNode {
  const onClick = (event: MouseEvent): void => {
    event.stopPropagation();
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(to);
  };
  return (
    <a href={linkTo(to)} class={name} aria-current={isCurrent && 'page'} tabIndex={inRow ? -1 : 0} onClick={onClick}>
      {children}
    </a>
  );
}

export function TraceLink({ id }: { id: string | undefined }): VNode | null {
  return id ? (
    <Link to={{ trace: id, record: '' }} class="id" inRow>
      {brief(id).slice(0, 8)}
    </Link>
  ) : null;
}

/** The heading of a column by which rows can be sorted, the greatest first. */
export function Sorter({ by, sort, children }: { by: string; sort: string; children: ComponentChildren }): VNode {
  return (
    <button type="button" class="sorter" aria-pressed={by === sort} onClick={() => go({ sort: by })}>
      {children}
    </button>
  );
}

/** A thin bar for a share from 0 to 1. */
export function Meter({ share, class: more = '' }: { share: number; class?: string }): VNode {
  return (
    <span class={`meter ${more}`}>
      <i style={{ width: `${100 * (share || 0)}%` }} />
    </span>
  );
}
