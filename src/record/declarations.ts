// The types that hold log calls to what a program has declared.

declare global {
  /** All that a program has put into `LogFields`, `LogEvents` and `LogLevels`. It has no value at run time. */
  namespace SpanlogDeclared {
    interface Fields {}
    interface Events {}
    interface Levels {}
  }
}

/** Key-value pairs to log. Any JavaScript value is accepted. */
export type Attributes = Readonly<Record<string, unknown>>;

type Optional<Shape> = { [Key in keyof Shape]?: Shape[Key] | undefined };

type Typed<Fields> = Optional<SpanlogDeclared.Fields & Fields>;

/** `Shape` and whatever else. An object literal needs the index signature, which no interface or class fits. */
type Open<Shape> = (Shape & object) | (Shape & Attributes);

/** Attributes whose keys have the types that `LogFields` and `Fields` give them. */
export type TypedAttributes<Fields = object> = Open<Typed<Fields>>;

/** The keys that have a type. */
export type TypedKey<Fields> = keyof (SpanlogDeclared.Fields & Fields);

type Primitive = string | number | bigint | boolean | symbol | null | undefined;

/** Attributes that are not a function, whose result would go unchecked. */
type Given<Fields> = Open<Typed<Fields>> & { [Symbol.hasInstance]?: never };

/**
 * One argument of a log call. It may be anything, `unknown` too, unless it has a typed key. Only its `Keys` are
 * inferred, never its type: a condition on a caller's own type parameter would stay open and refuse the call.
 * The members that `{}` covers are there for inference and completion.
 */
export type LogArgument<Fields, Keys extends PropertyKey> =
  | Given<Fields>
  | (() => Given<Fields> | undefined)
  | Primitive
  | (IsFree<Fields, Keys> extends true
      ? NonNullable<unknown> | Record<Keys, unknown> | (() => Record<Keys, unknown> & Typed<Fields>)
      : never);

/** An error, a collection or a URL may have a member that is named like a field, and is not logged as one. */
type IsFree<Fields, Keys> = [Keys & TypedKey<Fields>] extends [never]
  ? true
  : keyof Error extends Keys
    ? true
    : [Keys & (typeof Symbol.iterator | 'toJSON')] extends [never]
      ? false
      : true;

type Declared<Name> = SpanlogDeclared.Events[Name & keyof SpanlogDeclared.Events];

type EventData<Name, Fields> = Open<Declared<Name> & Typed<Fields>>;

/** What follows an event's name. Its attributes are required if one of them is. */
export type EventArguments<Name, Fields, Options> = [Name & keyof SpanlogDeclared.Events] extends [never]
  ? [attributes?: TypedAttributes<Fields>, options?: Options]
  : Record<never, never> extends Declared<Name>
    ? [attributes?: EventData<Name, Fields>, options?: Options]
    : [attributes: EventData<Name, Fields> | (() => EventData<Name, Fields>), options?: Options];
