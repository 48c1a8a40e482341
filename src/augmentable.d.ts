// The build adds this to the declarations of `spanlog` and `spanlog/api`, for ESM and for CommonJS. Each needs
// interfaces of its own: of two augmentations that reach one interface through different re-exports, TypeScript drops one.
// biome-ignore-all lint/suspicious/noEmptyInterface: users augment them

/**
 * The types of attributes by key, for all loggers. A key of type `never` is forbidden, and other keys stay free.
 * Augment it: `declare module 'spanlog' { interface LogFields { userId: number } }`.
 */
export interface LogFields {}

/**
 * The attributes of each event by its name. Other names stay free.
 * Augment it: `declare module 'spanlog' { interface LogEvents { 'order.paid': { total: number } } }`.
 */
export interface LogEvents {}

/**
 * The further levels that all loggers have. Pass the same to the `levels` option, which makes the methods.
 * Augment it: `declare module 'spanlog' { interface LogLevels { http: 8 } }`.
 */
export interface LogLevels {}

declare global {
  namespace SpanlogDeclared {
    interface Fields extends LogFields {}
    interface Events extends LogEvents {}
    interface Levels extends LogLevels {}
  }
}
