import type { EventEmitter } from 'node:events';
import { setMethod } from '../../platform/engine.js';
import type { Operation } from '../operation.js';

type Listener = (...args: unknown[]) => unknown;
type ListenerMethod = (this: EventEmitter, event: string | symbol, listener: Listener) => EventEmitter;

const ADDING = ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener'] as const;
const REMOVING = ['off', 'removeListener'] as const;

/** `task`, made to run as part of `operation`. */
export function boundTo<Args extends unknown[], Result>(
  operation: Operation,
  task: (...args: Args) => Result,
): (...args: Args) => Result {
  return function (this: unknown, ...args: Args): Result {
    return operation.run(() => task.apply(this, args));
  };
}

/** OTel's HTTP instrumentation wraps each listener in a context from before the request's. Ours goes inside that. */
function bindListeners(emitter: EventEmitter, operation: Operation): void {
  const methods = emitter as unknown as Record<(typeof ADDING | typeof REMOVING)[number], ListenerMethod>;
  const wrappers = new WeakMap<Listener, Listener>();
  // `once` calls `on`.
  let isAdding = false;
  for (const name of ADDING) {
    const add = methods[name];
    setMethod(methods, name, function (event, listener) {
      if (isAdding || typeof listener !== 'function') return add.call(this, event, listener);
      const wrapper = wrappers.get(listener) ?? boundTo(operation, listener);
      wrappers.set(listener, wrapper);
      isAdding = true;
      try {
        return add.call(this, event, wrapper);
      } finally {
        isAdding = false;
      }
    });
  }
  for (const name of REMOVING) {
    const remove = methods[name];
    setMethod(methods, name, function (event, listener) {
      return remove.call(this, event, wrappers.get(listener) ?? listener);
    });
  }
}

/** Sees each event before and after the listeners. It is no listener, so it does not make a stream flow. */
export interface Observer {
  before(emitter: object, event: string | symbol): void;
  after(emitter: object, event: string | symbol, value: unknown): void;
}

/** Runs an emitter's listeners as part of `operation`: their events come from the socket, whose context is another. */
export function adoptEmitter(emitter: EventEmitter, operation: Operation, observer: Observer): void {
  const { emit } = emitter;
  if (Object.hasOwn(emitter, 'once')) bindListeners(emitter, operation);
  setMethod(emitter, 'emit', function (this: EventEmitter, ...args: [string | symbol, ...unknown[]]): boolean {
    observer.before(emitter, args[0]);
    try {
      const isReady = this.listenerCount(args[0]) === 0 || operation.isActive;
      return isReady ? emit.apply(this, args) : operation.run(emit.bind(this, ...args));
    } finally {
      observer.after(emitter, args[0], args[1]);
    }
  });
}
