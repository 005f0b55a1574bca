/**
 * Three members through the etcd3 package, in etcd's fastest form that is still a transaction: one
 * Txn reads all the keys, and a second writes them if their revisions are unchanged. The reads are
 * serializable, not linearizable: like Veridur's, they ask one member and no quorum.
 */

import { Etcd3, type IKeyValue, type IRequestOp } from 'etcd3';
import type { Resources } from '../../temporary/resources.js';
import { startEtcdMembers } from './etcd-members.js';
import type { Row, System, Target, Values } from './target.js';

/** It survives one fault, as four Veridur nodes do, though only a crash. */
const MEMBERS = 3;
/** The default of etcd's `--max-txn-ops`. */
const TXN_OPERATIONS_MAX = 128;

export async function startEtcd(resources: Resources): Promise<System> {
  const members = await startEtcdMembers(resources, MEMBERS);
  // A follower would forward each write, and its staler reads would cause more conflicts.
  for (const { url } of members) {
    const client = await connectTo(resources, url);
    const { header, leader, version } = await client.maintenance.status();
    if (header.member_id !== leader) continue;
    const addClient = async (): Promise<Target> => targetOn(await connectTo(resources, url));
    return {
      name: 'etcd',
      description: `${version}, ${MEMBERS} members; serializable reads from the leader alone, through the etcd3 package`,
      pids: members.map(({ pid }) => pid),
      target: targetOn(client),
      addClients: (count) => Promise.all(Array.from({ length: count }, addClient)),
    };
  }
  throw new Error('no etcd member calls itself the leader; run the benchmark again');
}

function connectTo(resources: Resources, hosts: string): Promise<Etcd3> {
  // Clients of one process would else share their connection.
  const grpcOptions = { 'grpc.enable_http_proxy': 0, 'grpc.use_local_subchannel_pool': 1 };
  return resources.acquire(
    () => Promise.resolve(new Etcd3({ hosts, grpcOptions })),
    (opened) => opened.close(),
  );
}

function targetOn({ kv }: Etcd3): Target {
  async function readRows(keys: readonly string[]): Promise<(IKeyValue | undefined)[]> {
    const { responses } = await kv.txn({
      success: keys.map((key) => ({
        request_range: { key: Buffer.from(key), serializable: true },
      })),
    });
    return responses.map((response) => response.response_range.kvs[0]);
  }

  return {
    putRowsMax: TXN_OPERATIONS_MAX,
    async put(rows) {
      await kv.txn({ success: rows.map(([key, value]) => put(key, value)) });
    },
    read: async (keys) => valuesOf(await readRows(keys)),
    async scan({ gte, lt, limit, isFresh }) {
      const [key, end] = [Buffer.from(gte), Buffer.from(lt)];
      const { kvs } = await kv.range({ key, range_end: end, limit, serializable: !isFresh });
      return kvs.map((row): Row => [row.key.toString(), row.value.toString()]);
    },
    async update(keys, change) {
      for (;;) {
        const rows = await readRows(keys);
        const values = change(valuesOf(rows));
        const success = keys.flatMap((key, index) => {
          const value = values[index];
          return value === undefined ? [] : put(key, value);
        });
        if (success.length === 0) return;
        const { succeeded } = await kv.txn({
          compare: keys.map((key, index) => ({
            key: Buffer.from(key),
            target: 'Mod',
            result: 'Equal',
            mod_revision: rows[index]?.mod_revision ?? 0,
          })),
          success,
        });
        if (succeeded) return;
      }
    },
  };
}

function put(key: string, value: string): IRequestOp {
  return { request_put: { key: Buffer.from(key), value: Buffer.from(value) } };
}

function valuesOf(rows: readonly (IKeyValue | undefined)[]): Values {
  return rows.map((row) => row?.value.toString());
}
