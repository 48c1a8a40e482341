import { type ExporterHost, isManaged, type ManagedExporter } from '../delivery/managed-exporter.js';
import { ForeignExporter } from '../delivery/queue/foreign-exporter.js';
import { anOutput, asExporter, isRoute, Route } from '../exporters/route.js';
import type { ServiceResource } from '../otel/resource.js';
import { ResourceWait } from '../otel/resource-wait.js';
import type { Output } from '../pipeline/backend.js';
import type { Handle, Outlet, Sink } from '../pipeline/sinks.js';

/** One queue for each exporter that is not ours, so that it keeps its order when `configure` is given it again. */
const queues = new WeakMap<Output, ManagedExporter>();

function managed(output: Output): ManagedExporter {
  if (isRoute(output)) return managed(output.target);
  if (typeof output !== 'function' && isManaged(output)) return output;
  const known = queues.get(output);
  // Whether an exporter works again after its shutdown is for it to say. A function always does.
  const queue = known && !known.isShutDown ? known : new ForeignExporter(asExporter(output));
  queues.set(output, queue);
  return queue;
}

/** A pipeline's own way to an exporter, which other pipelines may have too. */
export function outletFor(output: Output, host: Omit<ExporterHost, keyof Handle>, resource: ServiceResource): Outlet {
  anOutput(output, 'the argument of addExporter');
  const exporter = managed(output);
  if (!('readsOnlyServiceName' in exporter && exporter.readsOnlyServiceName)) resource.makeWhole();
  const route = isRoute(output) ? output : new Route(exporter, {});
  const sink: Sink = {
    name: exporter.name,
    attach: (handle) => exporter.attach({ ...host, ...handle }),
    accept: exporter.accept.bind(exporter),
    flushBy: (deadline, urgency) => exporter.flushBy(deadline, urgency),
    stats: () => exporter.stats(),
  };
  return {
    sink: 'sendsResource' in exporter ? new ResourceWait(sink, resource, () => exporter.watchSigterm()) : sink,
    exporter,
    admits: route.isOpen
      ? undefined
      : (record) => (record.admission === 'runtime-rule' && route.followsRuntimeRules) || route.admits(record),
  };
}
