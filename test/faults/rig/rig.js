import assert from 'node:assert/strict';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { readClusterFile } from '../../../dist/client/files.js';
import { connect } from '../../../dist/client/index.js';
import { Probe } from '../../../dist/scripts/bench/probe.js';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { COMMAND, startCli } from '../../support/cli.js';
import { removeFolder, temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';

export const NAMES = ['node0', 'node1', 'node2', 'node3'];
export const PATIENCE_MS = 90_000;
export const TEST_TIMEOUT_MS = 300_000;
const TUNED_NODE = fileURLToPath(new URL('tuned-node.js', import.meta.url));

export const othersThan = (name) => NAMES.filter((other) => other !== name);
export const eventually = (condition, what) => until(condition, what, PATIENCE_MS);

/** Nodes' folders, four by default, whose processes a test starts and ends one by one. */
export class Rig {
  /** By name, the newest run of each node: what `startCli` returns, with its `reports`. */
  runs = {};
  allRuns = [];
  /** The lies that the SDK has caught. */
  accusations = [];
  #databases = [];

  static async create(nodes = NAMES.length) {
    const rig = new Rig();
    rig.dir = temporaryFolder();
    initLocalCluster(rig.dir, { nodes, port: await findFreePorts(nodes) });
    rig.cluster = readClusterFile(join(rig.dir, 'cluster.json'));
    rig.probe = await Probe.open(rig.dir, PATIENCE_MS);
    return rig;
  }

  path(...parts) {
    return join(this.dir, ...parts);
  }

  /** Starts `veridur node`, by way of the command `through` if there is one. */
  start(name, flags = [], through = []) {
    return this.#run(
      name,
      [...through, process.execPath, COMMAND],
      ['node', this.path(name), ...flags],
    );
  }

  /** See `tuned-node.js`. */
  startTuned(name, settings = {}, orders = {}) {
    const args = [this.path(name), JSON.stringify({ settings, orders })];
    return this.#run(name, [process.execPath, TUNED_NODE], args);
  }

  /** Resolves once these tuned nodes all follow the orders. */
  async order(names, orders) {
    const obeyed = () => this.reports(names, 'obeyed').length;
    const expected = obeyed() + names.length;
    for (const name of names) this.runs[name].child.stdin.write(`${JSON.stringify(orders)}\n`);
    await eventually(() => obeyed() >= expected, 'orders to be obeyed');
  }

  reports(names, kind) {
    return names.flatMap((name) => this.runs[name].reports.filter((each) => each.kind === kind));
  }

  signal(name, signal) {
    assert.ok(this.runs[name].child.kill(signal), `${name} had ended by itself`);
  }

  async kill(...names) {
    for (const name of names) this.signal(name, 'SIGKILL');
    for (const name of names) await this.runs[name].ended;
  }

  async untilVoting(names, height) {
    for (const name of names) await this.probe.untilVoting(name, height);
  }

  untilLogged(name, pattern) {
    return eventually(() => pattern.test(this.runs[name].stderr), `${name} to log ${pattern}`);
  }

  async connect(options) {
    const db = await connect({
      dir: this.dir,
      timeoutMs: PATIENCE_MS,
      onMisbehaviour: (accusation) => this.accusations.push(accusation),
      ...options,
    });
    this.#databases.push(db);
    return db;
  }

  /** For `afterEach`: a failure is seldom understood without the nodes' side of it. */
  explain({ state, err }) {
    if (state !== 'failed') return;
    // Mocha tells why only once the whole campaign is over.
    console.error(err);
    for (const { name, stderr } of this.allRuns.slice(-8)) console.error(`--- ${name}\n${stderr}`);
  }

  async stop() {
    await Promise.all([this.probe, ...this.#databases].map((client) => client.close()));
    for (const { child } of this.allRuns) child.kill('SIGKILL');
    await Promise.all(this.allRuns.map(({ ended }) => ended));
    removeFolder(this.dir);
  }

  #run(name, command, args) {
    const run = Object.assign(startCli(args, { command, input: null }), { name, reports: [] });
    if (command.includes(TUNED_NODE)) {
      const lines = createInterface({ input: run.child.stdout });
      lines.on('line', (line) => run.reports.push(JSON.parse(line)));
    }
    this.allRuns.push(run);
    return (this.runs[name] = run);
  }
}
