/** A worker thread that runs one partition of a node. It shares no state with the others (P-DUR). */

import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../client/cli/exit.js';
import { openPorts } from '../../client/connect.js';
import { SessionPost } from '../../client/partitions/post.js';
import { type Cluster, parseCluster, partitionOf } from '../../client/protocol/cluster.js';
import { VeridurError } from '../../client/protocol/errors.js';
import type { SignedHeader } from '../../client/protocol/generated/wire.js';
import type { Post } from '../../client/protocol/partitions/mail.js';
import { assert } from '../../crypto/assert.js';
import { createSigner } from '../../crypto/signature.js';
import type { Log } from '../../node/log.js';
import { type RunningNode, startNode } from '../../node/start.js';
import { warnOfLiars } from '../server/liars.js';
import { startOptionsOf, withRemedy } from '../server/node-start.js';
import { budgetsAmong } from './budgets.js';
import { type Assignment, type FromThread, type ToThread, VITALS_MS } from './messages.js';
import { Siblings } from './siblings.js';

const assignment = workerData as Assignment;
const { folder, options, partition, seed, name, listen } = assignment;
const signer = createSigner(seed);
const siblings = new Siblings(signer.publicKey, (to, end) =>
  tell({ kind: 'call', partition: to, end }),
);
const log: Log = {
  info: (fields, message) => tell({ kind: 'log', level: 'info', fields, message }),
  warn: (fields, message) => tell({ kind: 'log', level: 'warn', fields, message }),
};
/** By partition, how many changes of members the main thread has been told of. */
const changesTold = new Map<number, number>();
/** The other partitions that have not yet proved what letters they have for this one. */
const unheard = new Set(assignment.file.partitions?.keys());
unheard.delete(partition);
let { partitionsRun } = assignment;

function tell(message: FromThread): void {
  assert(parentPort !== null, 'a partition runs in a worker thread');
  parentPort.postMessage(message, message.kind === 'call' ? [message.end.port] : []);
}

function tellChanges(of: number, changes: readonly SignedHeader[]): void {
  if (changes.length <= (changesTold.get(of) ?? 0)) return;
  changesTold.set(of, changes.length);
  tell({ kind: 'changes', partition: of, changes });
}

function tellVitals({ address, isRunning, cluster, state: whole }: RunningNode): void {
  const state = { ...whole, clients: undefined, evidence: undefined };
  tellChanges(partition, cluster.changes);
  const awaitsMail = unheard.size > 0;
  tell({
    kind: 'vitals',
    vitals: { address, isRunning, awaitsMail, state, clients: whole.clients() },
  });
}

function tellFailure(cause: unknown): void {
  const error = withRemedy(cause, folder);
  const code = error instanceof VeridurError ? error.code : undefined;
  tell({ kind: 'failed', message: messageOf(error), code });
}

function untilToldToStop(): Promise<undefined> {
  return new Promise((resolve) => {
    parentPort?.on('message', (message: ToThread) => {
      switch (message.kind) {
        case 'caller':
          return siblings.accept(message.end);
        case 'partitions-run':
          partitionsRun = message.count;
          return;
        case 'stop':
          return resolve(undefined);
      }
    });
  });
}

async function openPost(cluster: Cluster): Promise<Post> {
  const onMisbehaviour = warnOfLiars(log);
  const ports = await openPorts(seed);
  const transport = siblings.transportOver(ports.transport);
  const post = new SessionPost({ cluster, signer, onMisbehaviour }, { ...ports, transport });
  return {
    async collect(from, after, isRoving) {
      const mail = await post.collect(from, after, isRoving);
      unheard.delete(from);
      tellChanges(from, mail.changes);
      return mail;
    },
    close: () => post.close(),
  };
}

async function run(): Promise<void> {
  const stopping = untilToldToStop();
  const cluster = partitionOf(parseCluster(assignment.file, folder), partition);
  const common = await startOptionsOf(folder, options, { cluster, seed, listen, name, log });
  const node = await startNode({
    ...common,
    wrapNetwork: (network) => siblings.admitTo(common.wrapNetwork?.(network) ?? network),
    budgets: budgetsAmong(partitionsRun),
    partitionsRun: () => partitionsRun,
    openPost,
  });
  tellVitals(node);
  const telling = setInterval(() => tellVitals(node), VITALS_MS);
  const failure = await Promise.race([stopping, node.failed]);
  clearInterval(telling);
  tellVitals(node);
  if (failure) tellFailure(failure);
  // Closing a store waits for its compaction, which can outlast the main thread's patience with silence.
  setInterval(() => tell({ kind: 'stopping' }), VITALS_MS);
  await node.stop();
}

await run().catch(tellFailure);
// In a worker this ends the thread alone.
process.exit();
