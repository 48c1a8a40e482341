import { hostname } from 'node:os';
import { environmentOf, serviceNameOf } from '../formats/envelope.js';
import { refuse, suggest } from '../options/check.js';
import { BoundedCache } from '../platform/bounded-cache.js';
import { instanceId } from '../platform/instance-id.js';
import type { LogRecord } from '../record/log-record.js';
import type { Calendar } from './calendar.js';

const PLACEHOLDERS = ['date', 'service', 'environment', 'host', 'pid', 'instanceId', 'logger'] as const;

/** A word that a template can hold in braces. */
export type Placeholder = (typeof PLACEHOLDERS)[number];

/** Literal text, or a placeholder. */
export type TemplatePart = string | { readonly placeholder: Placeholder };

/** Takes a template apart; `{{` and `}}` are literal braces. An unknown placeholder throws, naming `option`. */
export function parseTemplate(template: string, option: string): TemplatePart[] {
  const parts: TemplatePart[] = [''];
  for (const [token, word] of template.matchAll(/\{\{|\}\}|\{([^{}]*)\}|[^{}]+|[{}]/g)) {
    const placeholder = PLACEHOLDERS.find((each) => each === word);
    if (placeholder !== undefined) parts.push({ placeholder }, '');
    else if (word !== undefined) refuse(option, `cannot hold {${word.slice(0, 40)}}. ${suggest(word, PLACEHOLDERS)}`);
    else if (token === '{' || token === '}') refuse(option, `has a lone "${token}". Write it twice for a literal one.`);
    else parts.push(`${parts.pop() as string}${token === '{{' || token === '}}' ? token[0] : token}`);
  }
  return parts.filter((part) => part !== '');
}

/** Whether `parts` hold this placeholder. */
export function hasPlaceholder(parts: readonly TemplatePart[], placeholder: Placeholder): boolean {
  return parts.some((part) => typeof part !== 'string' && part.placeholder === placeholder);
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function ownHostName(): string {
  try {
    return hostname() || 'unknown';
  } catch {
    // Deno without permission.
    return 'unknown';
  }
}

/** Names a file or a stream after the record that goes into it. */
export class NameTemplate {
  private readonly safe: BoundedCache<string>;
  private host: string | undefined;

  /** `makeSafe` makes a value that came with a record fit for its place. It never gets empty text. */
  constructor(
    readonly parts: readonly TemplatePart[],
    private readonly calendar: Calendar,
    makeSafe: (value: string) => string,
  ) {
    this.safe = new BoundedCache(makeSafe);
  }

  nameFor(record: LogRecord): string {
    let name = '';
    for (const part of this.parts) name += typeof part === 'string' ? part : this.fill(part.placeholder, record);
    return name;
  }

  /** One placeholder's text. A missing service or environment is `unknown`, and a logger without a name `root`. */
  fill(placeholder: Placeholder, record: LogRecord): string {
    switch (placeholder) {
      case 'date':
        return this.calendar.dateAt(record.time);
      case 'pid':
        return `${process.pid}`;
      case 'instanceId':
        return this.safe.get(textOf(record.resource.attributes['service.instance.id']) ?? instanceId());
      case 'logger':
        return this.safe.get(textOf(record.instrumentationScope.name) ?? 'root');
      case 'service':
        return this.safe.get(serviceNameOf(record.resource) || 'unknown');
      case 'environment':
        return this.safe.get(textOf(environmentOf(record.resource)) ?? 'unknown');
      case 'host':
        this.host ??= ownHostName();
        return this.safe.get(textOf(record.resource.attributes['host.name']) ?? this.host);
    }
  }
}
