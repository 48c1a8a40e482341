import type * as Node from './echo.js';

/** Without `logStream`, no record can arrive twice. */
export const isEcho: typeof Node.isEcho = () => false;
