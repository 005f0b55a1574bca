/** A node's Prometheus metrics. They are gathered when asked for, so its work pays nothing. */

import { realpath } from 'node:fs/promises';
import { Counter, Gauge, Registry, collectDefaultMetrics } from 'prom-client';
import { Activity } from '../../client/protocol/generated/wire.js';
import type { NodeState } from '../../node/services.js';
import { freeBytes, usedBytes } from './disk-usage.js';
import type { NodeLog } from './node-log.js';
import { type Condition, reasonsNotReady } from './readiness.js';

export interface Observed {
  readonly dataFolder: string;
  readonly log: NodeLog;
  readonly condition: () => Condition;
}

type Sample = readonly [labels: Record<string, string>, value: number | boolean];

const STATE_GAUGES: Record<string, [help: string, read: (state: NodeState) => number | boolean]> = {
  height: ['Height of the newest certified snapshot.', (state) => state.height],
  lag_blocks: ['Blocks behind the height that f+1 members report.', (state) => state.lagBlocks],
  epoch: ['The epoch that the node is in.', (state) => state.epoch],
  view: ['The view that the node is in.', (state) => state.view],
  oldest_block: ['Height of the oldest block kept.', (state) => state.firstBlock],
  oldest_snapshot: ['Height of the oldest readable snapshot.', (state) => state.firstSnapshot],
  keys: ["Keys in the state, the system's included.", (state) => state.keyCount],
  last_version: ['The newest version number.', (state) => state.lastVersion],
  ledger_time_seconds: ['Time of the newest block.', (state) => state.ledgerTimeMs / 1000],
  waiting_requests: ['Requests that wait to be ordered.', (state) => state.waitingRequests],
  client_connections: ['Connections of listed keys.', (state) => state.clients().clientConnections],
  stranger_connections: [
    'Connections of other keys.',
    (state) => state.clients().strangerConnections,
  ],
  scrub_passes: ['Whole checks of the disk since the start.', (state) => state.scrubPasses],
};

const ACTIVITIES = [Activity.voting, Activity.joining, Activity.rejoining, Activity.transferring];

/** Gauges with a counter's name, which Prometheus's linter rejects. Each is the sum of another. */
const MISNAMED_DEFAULTS = ['handles', 'requests', 'resources'].map(
  (kind) => `nodejs_active_${kind}_total`,
);

export function createMetrics(observed: Observed): Registry {
  const registry = new Registry();
  addNodeMetrics(registry, observed);
  addLogMetrics(registry, observed.log);
  addDiskMetrics(registry, observed.dataFolder);
  collectDefaultMetrics({ register: registry });
  for (const name of MISNAMED_DEFAULTS) registry.removeSingleMetric(name);
  return registry;
}

function addNodeMetrics(registry: Registry, { condition }: Observed): void {
  const whileRunning = (read: (state: NodeState) => Sample[]) => (): Sample[] => {
    const now = condition();
    return typeof now === 'string' ? [] : read(now);
  };
  addGauge(registry, 'ready', 'Whether /readyz says that the node is ready.', [], () => [
    [{}, reasonsNotReady(condition()).length === 0],
  ]);
  for (const [name, [help, read]] of Object.entries(STATE_GAUGES)) {
    const sample = whileRunning((state) => [[{}, read(state)]]);
    addGauge(registry, name, help, [], sample);
  }

  const activities = whileRunning((state) =>
    ACTIVITIES.map((activity) => [{ activity }, activity === state.activity]),
  );
  const leaders = whileRunning(({ members, leader }) =>
    members.map(({ name, key }) => [{ member: name }, key === leader?.key]),
  );
  const peers = whileRunning(({ self, members, links }) =>
    members.flatMap(({ name, key }): Sample[] =>
      key === self?.key ? [] : [[{ peer: name }, links.includes(key)]],
    ),
  );
  const accusations = whileRunning(({ members, accused }) =>
    members.map(({ name, key }) => [{ member: name }, accused.includes(key)]),
  );
  addGauge(registry, 'evidence', '1 for a member that is proved faulty.', ['member'], accusations);
  addGauge(registry, 'activity', '1 for what the node is doing.', ['activity'], activities);
  addGauge(registry, 'leader', "1 for the member that leads the node's view.", ['member'], leaders);
  addGauge(registry, 'peer_up', 'Whether the node reaches this peer.', ['peer'], peers);
  new Counter({
    name: 'veridur_refusals_total',
    help: "Clients' requests that were refused.",
    labelNames: ['reason'],
    registers: [registry],
    collect() {
      const now = condition();
      this.reset();
      if (typeof now === 'string') return;
      for (const [reason, count] of Object.entries(now.clients().refusals))
        this.inc({ reason }, count);
    },
  });
}

function addLogMetrics(registry: Registry, log: NodeLog): void {
  const events = new Counter({
    name: 'veridur_log_events_total',
    help: 'Lines logged.',
    labelNames: ['level', 'event'],
    registers: [registry],
  });
  log.onEvent = (level, event) => events.inc({ level, event });
  new Counter({
    name: 'veridur_log_dropped_lines_total',
    help: 'Lines lost because standard error was full or closed.',
    registers: [registry],
    collect() {
      this.reset();
      this.inc(log.droppedLines);
    },
  });
}

function addDiskMetrics(registry: Registry, dataFolder: string): void {
  // A folder that is not there yet, or a disk that fails, must not hide the other metrics.
  const measured = (measure: (path: string) => Promise<number>) => (): Promise<Sample[]> =>
    realpath(dataFolder)
      .then(measure)
      .then(
        (bytes) => [[{}, bytes]],
        () => [],
      );
  addGauge(registry, 'disk_used_bytes', "Size of the node's data.", [], measured(usedBytes));
  addGauge(registry, 'disk_free_bytes', 'Room left on its file system.', [], measured(freeBytes));
}

function addGauge(
  registry: Registry,
  name: string,
  help: string,
  labelNames: string[],
  sample: () => Sample[] | Promise<Sample[]>,
): void {
  new Gauge({
    name: `veridur_${name}`,
    help,
    labelNames,
    registers: [registry],
    async collect() {
      const samples = await sample();
      this.reset();
      // A reset leaves a 0, and a height of 0 would be a false reading where there is none.
      if (labelNames.length === 0) this.remove();
      for (const [labels, value] of samples) this.set(labels, Number(value));
    },
  });
}
