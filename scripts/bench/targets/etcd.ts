/**
 * Three members through the etcd3 package, in etcd's fastest form that is still a transaction: one
 * Txn reads all the keys, and a second writes them if their revisions are unchanged. The reads are
 * serializable, not linearizable: like Veridur's, they ask one member and no quorum.
 */

import { Etcd3, type IKeyValue, type IRequestOp } from 'etcd3';
import { itemAt } from '../../../crypto/assert.js';
import type { Resources } from '../../temporary/resources.js';
import { startEtcdMembers } from './etcd-members.js';
import { type Target, type Values, inChunks } from './target.js';

/** It survives one fault, as four Veridur nodes do, though only a crash. */
const MEMBERS = 3;
/** The default of etcd's `--max-txn-ops`. */
const TXN_OPERATIONS_MAX = 128;

export async function startEtcd(resources: Resources): Promise<Target> {
  const { client, version } = await connectToLeader(
    resources,
    await startEtcdMembers(resources, MEMBERS),
  );

  async function readRows(keys: readonly string[]): Promise<(IKeyValue | undefined)[]> {
    const { responses } = await client.kv.txn({
      success: keys.map((key) => ({
        request_range: { key: Buffer.from(key), serializable: true },
      })),
    });
    return responses.map((response) => response.response_range.kvs[0]);
  }

  return {
    description: `${version}, ${MEMBERS} members; serializable reads from the leader alone, through the etcd3 package`,
    async load(rows) {
      for (const chunk of inChunks(rows, TXN_OPERATIONS_MAX)) {
        await client.kv.txn({ success: chunk.map(([key, value]) => put(key, value)) });
      }
    },
    read: async (keys) => valuesOf(await readRows(keys)),
    async update(keys, change) {
      for (;;) {
        const rows = await readRows(keys);
        const values = change(valuesOf(rows));
        const { succeeded } = await client.kv.txn({
          compare: keys.map((key, index) => ({
            key: Buffer.from(key),
            target: 'Mod',
            result: 'Equal',
            mod_revision: rows[index]?.mod_revision ?? 0,
          })),
          success: keys.map((key, index) => put(key, itemAt(values, index))),
        });
        if (succeeded) return;
      }
    },
    dump: async () => new Map(Object.entries(await client.getAll().strings())),
  };
}

/** A follower would forward each write, and its staler reads would cause more conflicts. */
async function connectToLeader(
  resources: Resources,
  urls: readonly string[],
): Promise<{ client: Etcd3; version: string }> {
  for (const hosts of urls) {
    const client = await resources.acquire(
      () => Promise.resolve(new Etcd3({ hosts, grpcOptions: { 'grpc.enable_http_proxy': 0 } })),
      (opened) => opened.close(),
    );
    const { header, leader, version } = await client.maintenance.status();
    if (header.member_id === leader) return { client, version };
  }
  throw new Error('no etcd member calls itself the leader; run the benchmark again');
}

function put(key: string, value: string): IRequestOp {
  return { request_put: { key: Buffer.from(key), value: Buffer.from(value) } };
}

function valuesOf(rows: readonly (IKeyValue | undefined)[]): Values {
  return rows.map((row) => row?.value.toString());
}
