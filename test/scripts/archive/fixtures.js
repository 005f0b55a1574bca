// Ledgers made with all the members' keys, and stand-ins for the nodes that would serve them.

import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { Session } from '../../../dist/client/cluster/session.js';
import { Reply, Request } from '../../../dist/client/protocol/generated/wire.js';
import { createHeader, executionOf } from '../../../dist/client/protocol/header.js';
import { formatPrivateKey } from '../../../dist/client/protocol/keys.js';
import { signSubmission } from '../../../dist/client/protocol/submission.js';
import { systemClock } from '../../../dist/client/system-clock.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { attestationStatement } from '../../../dist/crypto/certificate.js';
import { answerArchive } from '../../../dist/node/archive/answer-archive.js';
import { Chain } from '../../../dist/node/chain.js';
import { storePaths } from '../../../dist/node/data-folder.js';
import { Journal } from '../../../dist/node/storage/journal.js';
import { openLevelStore } from '../../../dist/node/storage/level-store.js';
import { DEFAULT_BUDGETS } from '../../../dist/node/storage/state-history.js';
import { auditBackup } from '../../../dist/scripts/archive/audit-backup.js';
import { auditNodes } from '../../../dist/scripts/archive/audit-nodes.js';
import { BackupReader } from '../../../dist/scripts/archive/backup-reader.js';
import { BackupWriter } from '../../../dist/scripts/archive/backup-writer.js';
import { submissionsOf } from '../../../dist/scripts/archive/block-checks.js';
import { restoreFolder } from '../../../dist/scripts/archive/restore-folder.js';
import { planRestore } from '../../../dist/scripts/archive/restore-plan.js';
import { takeBackup } from '../../../dist/scripts/archive/take-backup.js';
import { formatClusterFile } from '../../../dist/client/cli/cluster-file.js';
import { Resources } from '../../../dist/scripts/temporary/resources.js';
import { START_MS, client, cluster, members, memoryStore, put } from '../../node/fixtures.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

export class Ledger {
  constructor({ of = cluster, store = memoryStore() } = {}) {
    this.cluster = of;
    this.journal = new Journal(store, assert.ifError);
    this.chain = new Chain(of, this.journal, DEFAULT_BUDGETS);
  }

  /** What `restore` left in a node's folder, copied into memory. */
  static async restoredIn(folder, of) {
    const store = await openLevelStore(storePaths(join(folder, 'data'), of.group).ledger);
    const records = await store.readAll();
    await store.close();
    return new Ledger({ of, store: memoryStore(records) });
  }

  /** Of the next block. They are far enough apart that the early ones can be pruned. */
  get timeMs() {
    return START_MS + 10_000 * (this.chain.last.height + 1);
  }

  sign(fields, signer = client) {
    const transaction = {
      signer: signer.publicKey,
      nonce: String(this.chain.last.height).padStart(16, '0'),
      expiryMs: this.timeMs,
      ...{ reads: [], ranges: [], writes: [], ...fields },
    };
    return signSubmission(this.cluster.group, signer, [transaction]).payload;
  }

  /** `executed` is what the members act on, if that is not what was ordered. */
  append(payloads, { executed = payloads, header: changes } = {}) {
    const { chain } = this;
    const height = chain.last.height + 1;
    const batch = createBatch(this.timeMs, payloads);
    const acted = submissionsOf(this.cluster, {
      header: { height },
      batch: { payloads: executed },
    });
    const block = chain.execute(height, batch, acted);
    const header = createHeader(this.cluster.group, { ...block.header, ...changes });
    chain.certify({ sequence: height, certificate: this.certificateOf(header) });
    if (changes) chain.blocks.setHead(header, chain.blocks.head(height).flushHeight);
    return this;
  }

  certificateOf(header) {
    const group = { ...this.cluster.group, epoch: header.epoch };
    const statement = attestationStatement(group, executionOf(header));
    return [0, 1].map((member) => ({ member, signature: members[member].sign(statement) }));
  }

  grow(blocks) {
    for (let count = 0; count < blocks; count++) {
      const height = this.chain.last.height + 1;
      const writes = [
        put(`a${height}`, `v${height}`),
        put(`b${height % 3}`, height % 2 ? '' : undefined),
      ];
      this.append([this.sign({ writes })]);
    }
    return this;
  }

  /** What a node that holds this ledger would answer. */
  answer = (request) => ({ archive: answerArchive(this.chain, request) });
}

/** A node whose replies `change` may alter in place. */
export function altered(node, change) {
  return {
    answer(request) {
      const reply = Reply.decode(Reply.encode(node.answer(request)));
      change(reply.archive, request);
      return reply;
    },
  };
}

/** Each of `nodes` has `answer`, or is undefined and so down. The first is asked first. */
function sessionWith(nodes, notes, settings) {
  const of = settings.cluster ?? cluster;
  const transport = {
    async dial({ key }, listener) {
      const node = nodes[of.group.members.indexOf(key)];
      if (node === undefined) throw new Error('the node is down');
      const reply = (fields) => setImmediate(() => listener.onFrame(Reply.encode(fields)));
      reply({ status: { clusterId: toBytes(of.id), admitted: true } });
      const send = (frame) => {
        const { id, archive } = Request.decode(frame);
        reply({ ...node.answer(archive), id });
      };
      return { key, channel: { send, close: () => undefined } };
    },
    close: async () => undefined,
  };
  const onMisbehaviour = ({ node, reason }) => notes.push(`${node} lied: ${reason}`);
  return new Session(
    { cluster: of, signer: client, timeoutMs: 30_000, node: 'node0', onMisbehaviour, ...settings },
    { transport, clock: systemClock, randomBytes },
  );
}

/** Resolves to the work's result, with the warnings and accusations as `notes`. */
export function inTask(work) {
  const notes = [];
  return Resources.during(async (resources) => {
    const task = { resources, onProgress: () => undefined, warn: (note) => notes.push(note) };
    const connect = (nodes, settings) =>
      resources.acquire(
        async () => sessionWith(nodes, notes, settings),
        (session) => session.close(),
      );
    return { ...(await work(task, connect)), notes };
  });
}

export const everywhere = (node) => members.map(() => node);

export function backUp(nodes, { path = join(temporaryFolder(), 'backup'), ...settings } = {}) {
  return inTask(async (task, connect) => {
    const writer = await BackupWriter.create(task.resources, path);
    return { path, ...(await takeBackup(task, await connect(nodes, settings), writer)) };
  });
}

export function auditOfNodes(nodes, settings = {}) {
  return inTask(async (task, connect) => auditNodes(task, await connect(nodes, settings)));
}

export function auditOfFile(path) {
  return inTask(async (task) => auditBackup(task, await BackupReader.open(task.resources, path)));
}

export function restore(path, folder, choices = {}) {
  return inTask(async (task) => {
    const backup = await BackupReader.open(task.resources, path);
    const plan = planRestore(backup, folder, choices);
    return { ...plan, ...(await restoreFolder(task, backup, plan)) };
  });
}

/** With `of` null, it has no cluster file. */
export function nodeFolder(of = cluster, member = 0) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'node.key'), formatPrivateKey(new Uint8Array(32).fill(member + 1)));
  if (of) writeFileSync(join(folder, 'cluster.json'), formatClusterFile(of.file));
  return folder;
}

/** A ledger of 100 blocks, of which a node keeps the snapshots from 90 and the blocks from 20. */
export function prunedLedger(ledger = new Ledger().grow(100)) {
  ledger.chain.blocks.setTip({ firstBlock: 20, firstSnapshot: 90 });
  return ledger;
}

export const failure = (code, message) => ({ code, message });
