import type { BatchObservableCallback, MeterProvider } from '@opentelemetry/api';
import type { Stats } from '../pipeline/backend.js';
import { VERSION } from '../platform/version.js';

/** Publishes `stats` as observable instruments, and returns what ends that. */
export function publishStats(provider: MeterProvider, stats: () => Stats): () => void {
  const meter = provider.getMeter('spanlog', VERSION);
  const options = { unit: '{record}' };
  const byExporter = {
    accepted: meter.createObservableCounter('spanlog.exporter.accepted', options),
    delivered: meter.createObservableCounter('spanlog.exporter.delivered', options),
    dropped: meter.createObservableCounter('spanlog.exporter.dropped', options),
    queued: meter.createObservableUpDownCounter('spanlog.exporter.queued', options),
    spooled: meter.createObservableUpDownCounter('spanlog.exporter.spooled', options),
  };
  const overall = {
    sampledOut: meter.createObservableCounter('spanlog.records.sampled_out', options),
    truncated: meter.createObservableCounter('spanlog.records.truncated', options),
    backlog: meter.createObservableUpDownCounter('spanlog.records.backlog', options),
  };
  const observe: BatchObservableCallback = (result) => {
    const now = stats();
    for (const [key, instrument] of Object.entries(overall))
      result.observe(instrument, now[key as keyof typeof overall]);
    for (const [exporter, counts] of Object.entries(now.exporters)) {
      for (const [key, instrument] of Object.entries(byExporter)) {
        result.observe(instrument, counts[key as keyof typeof byExporter], { exporter });
      }
    }
  };
  const instruments = [...Object.values(byExporter), ...Object.values(overall)];
  meter.addBatchObservableCallback(observe, instruments);
  return () => meter.removeBatchObservableCallback(observe, instruments);
}
