import { ManagedExporter } from './managed-exporter.js';

/** The base of exporters that are done with a record when the call returns. */
export abstract class ImmediateExporter extends ManagedExporter {
  override readonly followsRuntimeRules: boolean = true;
  protected readonly queued: number = 0;

  async drain(): Promise<void> {}

  protected release(): void {}
}
