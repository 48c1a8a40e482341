import type { Logger } from '../logger/types.js';
import { SEVERITY } from '../record/levels.js';

/** Logs uncaught exceptions and rejections. A monitor changes nothing about how the process ends. */
export function logUncaught(logger: Logger): () => void {
  const monitor = (exception: unknown, origin: string): void => {
    const body = origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception';
    logger.emit({ severityNumber: SEVERITY.fatal, severityText: 'FATAL', eventName: 'exception', body, exception });
  };
  process.on('uncaughtExceptionMonitor', monitor);
  return () => void process.off('uncaughtExceptionMonitor', monitor);
}
