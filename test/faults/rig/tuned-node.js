/**
 * A node's process with what `veridur node` does not offer: any settings, a clock that can be set,
 * and a network that reports and misbehaves. It takes orders on standard input and reports on standard
 * output, a JSON object a line, and ends when its input does.
 *
 *     node tuned-node.js FOLDER '{"settings": {...}, "orders": {...}}'
 */

import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { readClusterFile, readKeyFile } from '../../../dist/client/files.js';
import { systemClock } from '../../../dist/client/system-clock.js';
import { startNode } from '../../../dist/node/start.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';
import { asSource } from './source.js';
import { asWitness } from './witness.js';

const [folder, setup] = process.argv.slice(2);
/** The orders in force are `clockLeadMs`, and those that `source.js` and `witness.js` name. */
const { settings, orders = {} } = JSON.parse(setup);
const report = (fields) => console.log(JSON.stringify(fields));
const log = (_, message) => console.error(message);

createInterface({ input: process.stdin })
  .on('line', (line) => {
    Object.assign(orders, JSON.parse(line));
    report({ kind: 'obeyed' });
  })
  .on('close', () => process.exit());

const node = await startNode({
  ...settings,
  dataFolder: join(folder, 'data'),
  cluster: readClusterFile(join(folder, 'cluster.json')),
  seed: readKeyFile(join(folder, 'node.key')),
  clock: { ...systemClock, nowMs: () => Date.now() + (orders.clockLeadMs ?? 0) },
  wrapNetwork: (network) =>
    tamperWith(tamperWith(network, asWitness(orders, report)), asSource(orders, report)),
  log: { info: log, warn: log },
});
throw await node.failed;
