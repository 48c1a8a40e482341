// Questions about entries, for the terminal and the browser alike. Nothing here imports Node or knows how it is drawn.
export { builtInLevelOf, type Entry, type FoundRecord, fieldsOf, levelNameOf, withOrigin } from '../records/entry.js';
export { otlpEntries } from '../records/otlp.js';
export { type Bug, Bugs } from './bugs.js';
export { bytesOf, durationOf, isFailure, isSpan, labelOf, messageOf, valueAt } from './fields.js';
export { type Filter, type FilterOptions, filtersOf, passesAll } from './filter.js';
export { parseFilterLine, quoteWord } from './filter-line.js';
export { statementOf } from './statement.js';
export { Top, type TopRow, type TopSummary } from './top.js';
export { type TraceSummary, Traces } from './traces.js';
export { type Bar, layOutTrace, type Waterfall, type WaterfallOptions, type WaterfallRow } from './waterfall.js';
