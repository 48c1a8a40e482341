import type { ExporterStats } from '../delivery/managed-exporter.js';

/** What a pipeline has done so far. */
export interface Stats {
  exporters: Record<string, ExporterStats>;
  /** Records that sampling left out. */
  sampledOut: number;
  /** Records in which a limit cut something. */
  truncated: number;
  /** Records that the backlog holds now. */
  backlog: number;
}
