import { isObject } from '../../options/check.js';
import { wildcard } from '../../options/wildcard.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { type Fields, freeKey, setField } from '../../record/capture/objects.js';
import { type LoggerRow, loggerRows, ROLES, type Role } from './loggers.js';

/** A field that may play a role. */
interface Name {
  readonly role: Role;
  /** The keys that lead to it. */
  readonly path: readonly string[];
  readonly row: Row;
  /** The lowest wins. */
  readonly rank: number;
}

interface Row extends LoggerRow {
  readonly marks: readonly string[];
  readonly lacked: readonly string[];
  readonly isRoutine: readonly ((key: string) => boolean)[];
}

function wordsOf(list: string | undefined): string[] {
  return list?.split(' ') ?? [];
}

function valueAt(fields: Fields, path: readonly string[]): unknown {
  let value: unknown = fields;
  for (const key of path) value = isObject(value) ? value[key] : undefined;
  return value;
}

/** Objects on the way are copied, since they may be the caller's. One that is left empty goes too. */
function removeAt(fields: Fields, [key = '', ...rest]: readonly string[]): void {
  const inner = rest.length > 0 ? { ...(fields[key] as Fields) } : {};
  if (rest.length > 0) removeAt(inner, rest);
  if (Object.keys(inner).length > 0) fields[key] = inner;
  else delete fields[key];
}

/** The table of loggers, arranged by a field's name, so that a line costs one look-up for each field that it has. */
export class Names {
  private readonly byKey = new Map<string, Name[]>();
  private readonly rowsWithRoutine: Row[] = [];
  /** Most lines have the same keys as an earlier one. */
  private readonly shapes = new BoundedCache((shape) => this.namesFor(shape), 512);

  /** `first` goes before the table's rows. Its names are whole, and may hold spaces. */
  constructor(first: readonly LoggerRow[] = [], rows: readonly LoggerRow[] = Object.values(loggerRows())) {
    let rank = 0;
    for (const given of [...first, ...rows]) {
      const row = {
        ...given,
        marks: wordsOf(given.mark),
        lacked: wordsOf(given.lacks),
        isRoutine: wordsOf(given.routine).map(wildcard),
      };
      if (row.routine) this.rowsWithRoutine.push(row);
      for (const role of ROLES) {
        for (const name of first.includes(given) ? [row[role] ?? []].flat() : wordsOf(row[role])) {
          rank++;
          this.add({ role, path: [name], row, rank });
          if (name.includes('.')) this.add({ role, path: name.split('.'), row, rank });
        }
      }
    }
  }

  /** `isOwn` says that spanlog wrote the line in format 1. */
  of(line: Fields, isOwn: boolean): NamedLine {
    const keys = Object.keys(line);
    const { names, routineKeys } = this.shapes.get(`${+isOwn}${+(typeof line.level === 'number')}${keys.join('\n')}`);
    return new NamedLine(line, keys, names, routineKeys);
  }

  /** `shape` is a digit for whether the line is spanlog's, one for whether its level is a number, and its keys. */
  private namesFor(shape: string): { names: Name[]; routineKeys: string[] } {
    const keys = new Set(shape.slice(2).split('\n'));
    const applies = (row: Row): boolean =>
      (shape[0] === '0' || row.readsOwn === true) &&
      row.hasNumericLevel !== (shape[1] === '0') &&
      row.marks.every((key) => keys.has(key)) &&
      !row.lacked.some((key) => keys.has(key));
    const names = [...keys].flatMap((key) => this.byKey.get(key) ?? []).filter(({ row }) => applies(row));
    const tests = this.rowsWithRoutine.filter(applies).flatMap((row) => row.isRoutine);
    const routineKeys = [...keys].filter((key) => tests.some((fits) => fits(key)));
    return { names: names.sort((a, b) => a.rank - b.rank), routineKeys };
  }

  private add(name: Name): void {
    const key = name.path[0] as string;
    this.byKey.set(key, [...(this.byKey.get(key) ?? []), name]);
  }
}

/** Reads a field's value for a role; undefined if the value cannot play it. */
export type ReadValue<Value> = (value: unknown, row: LoggerRow) => Value | undefined;

/** One line, from which the parts of a record are taken until only its attributes are left. */
export class NamedLine {
  private readonly takenKeys = new Set<string>();
  /** Fields that were taken from inside an object. */
  private readonly takenPaths: (readonly string[])[] = [];

  constructor(
    readonly line: Fields,
    readonly keys: readonly string[],
    private readonly names: readonly Name[],
    readonly routineKeys: readonly string[],
  ) {}

  peek<Value>(role: Role, read: ReadValue<Value>): Value | undefined {
    return this.find(role, read, false);
  }

  take<Value>(role: Role, read: ReadValue<Value>): Value | undefined {
    return this.find(role, read, true);
  }

  takeKey(key: string): void {
    this.takenKeys.add(key);
  }

  /** The fields that were not taken, each under the name that `nameOf` gives its key. */
  rest(nameOf: (key: string) => string): Fields {
    const rest: Fields = {};
    for (const key of this.keys) if (!this.takenKeys.has(key)) setField(rest, nameOf(key), this.line[key]);
    for (const path of this.takenPaths) removeAt(rest, path);
    const path = this.names.find(({ role }) => role === 'fields')?.path;
    const inner = path && valueAt(rest, path);
    if (path === undefined || !isObject(inner)) return rest;
    removeAt(rest, path);
    for (const [key, value] of Object.entries(inner)) setField(rest, freeKey(rest, key), value);
    return rest;
  }

  private find<Value>(role: Role, read: ReadValue<Value>, takes: boolean): Value | undefined {
    for (const name of this.names) {
      const given = name.role === role ? valueAt(this.line, name.path) : undefined;
      const value = given === undefined ? undefined : read(given, name.row);
      if (value === undefined) continue;
      if (takes && name.path.length > 1) this.takenPaths.push(name.path);
      else if (takes) this.takeKey(name.path[0] as string);
      return value;
    }
    return undefined;
  }
}
