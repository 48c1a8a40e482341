export { type DevelopmentCheckOptions, developmentCheck } from './terminal/development-check.js';
export {
  assert,
  type BadgeOptions,
  type BoxOptions,
  badge,
  box,
  count,
  countReset,
  diff,
  group,
  type TableOptions,
  table,
  type ViewOptions,
} from './terminal/helpers.js';
