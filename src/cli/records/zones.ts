import { timeOf } from '../../formats/reading/values.js';
import type { Fields } from '../../record/capture/objects.js';
import type { FoundRecord } from './entry.js';

const AS_INSIGHTS_WRITES = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}$/;
const WITHOUT_ZONE = /^\d{4}[-/]\d\d[-/]\d\d[T ][\d:.,]{5,20}$/;
const QUARTER_HOUR_MS = 900_000;
const MAX_ZONE_GAP_MS = 26 * 3_600_000;
const MAX_DELAY_MS = 60_000;

/** CloudWatch Logs Insights writes UTC and does not say so, whichever other fields the query chose. */
export function withInsightsZone(fields: Fields): Fields {
  const stamp = fields['@timestamp'];
  if (typeof stamp !== 'string') return fields;
  const isInsights = AS_INSIGHTS_WRITES.test(stamp) || ('@message' in fields && WITHOUT_ZONE.test(stamp));
  return isInsights ? { ...fields, '@timestamp': `${stamp.replace(' ', 'T')}Z` } : fields;
}

/** A time without a zone was read as local. The time at which a platform stored the line shows its true zone. */
export function alignZone(record: FoundRecord, stored: number | undefined): void {
  const { time, line = {} } = record;
  if (time === undefined || stored === undefined) return;
  const shift = Math.round((stored - time) / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
  if (shift === 0 || Math.abs(shift) > MAX_ZONE_GAP_MS || Math.abs(stored - time - shift) > MAX_DELAY_MS) return;
  const isLocal = (value: unknown): boolean =>
    typeof value === 'string' && WITHOUT_ZONE.test(value) && timeOf(value) === time;
  if (Object.values(line).some(isLocal)) record.time = time + shift;
}
