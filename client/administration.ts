/** What admins do and see. The commands use it, and the SDK does not export it. */

import { decodeOrReject } from '../crypto/assert.js';
import { type ByteString, slice, toBytes } from '../crypto/bytes.js';
import type { Hash } from '../crypto/hash.js';
import { PUBLIC_KEY_BYTES, type PublicKey } from '../crypto/signature.js';
import { Reader } from './cluster/reader.js';
import type { Session } from './cluster/session.js';
import { Submitter, operate } from './cluster/submitter.js';
import { AdminAction } from './protocol/generated/ledger.js';
import { ApprovalRecord } from './protocol/generated/records.js';
import {
  type Admins,
  type Membership,
  SystemKey,
  adminsIn,
  membershipIn,
  rightsIn,
} from './protocol/governance.js';
import { rangeOfPrefix } from './protocol/keyspace.js';
import type { Rights } from './protocol/rights.js';
import { toCommit } from './transaction/decision.js';
import { allRows } from './transaction/scan.js';
import { SnapshotView } from './transaction/snapshot-view.js';
import type { Commit } from './types.js';

export interface Approval extends Commit {
  /** `unchanged` if things were so already. `done` for members means that the change now waits for them. */
  readonly state: 'done' | 'waiting' | 'unchanged';
  readonly approvalsLacking: number;
}

export interface Proposal {
  readonly id: Hash;
  readonly action: AdminAction;
  /** Those that still count. */
  readonly approvals: { admin: PublicKey; expiryMs: number }[];
}

/** All from one snapshot. */
export interface Governance {
  readonly admins: Admins;
  readonly membership: Membership;
  readonly proposals: readonly Proposal[];
  readonly height: number;
}

export class Administration {
  readonly #session: Session;
  readonly #reader: Reader;
  readonly #submitter: Submitter;

  constructor(session: Session) {
    this.#session = session;
    this.#reader = new Reader(session);
    this.#submitter = new Submitter(session);
  }

  async approve(action: AdminAction): Promise<Approval> {
    const { decision, footprint } = await operate(this.#submitter, { approve: action });
    const { approvalsLacking, version } = decision;
    const state = approvalsLacking > 0 ? 'waiting' : version > 0 ? 'done' : 'unchanged';
    return { ...toCommit(decision, footprint), state, approvalsLacking };
  }

  /** The commit has no version if there was nothing to take back. */
  async withdraw(action: AdminAction): Promise<Commit> {
    const { decision, footprint } = await operate(this.#submitter, { withdraw: action });
    return toCommit(decision, footprint);
  }

  /** A key may see its own. Admins, and keys with the right `log`, see this and all that follows. */
  async rightsOf(key: PublicKey, isStrict = false): Promise<Rights> {
    const { rows } = await this.#view(isStrict).get([SystemKey.rights(key)]);
    return rightsIn(this.#session.cluster, key, rows.get(SystemKey.rights(key))?.value);
  }

  /** Of every key that has any. */
  async allRights(isStrict = false): Promise<Map<PublicKey, Rights>> {
    const { cluster } = this.#session;
    const records = new Map<PublicKey, ByteString | undefined>();
    for (const key of cluster.clients) records.set(key, undefined);
    for await (const { key, value } of allRows(
      this.#view(isStrict),
      rangeOfPrefix(SystemKey.rights()),
    ))
      records.set(slice(key, -PUBLIC_KEY_BYTES), value);
    const all = Array.from(
      records,
      ([key, record]) => [key, rightsIn(cluster, key, record)] as const,
    );
    return new Map(all.filter(([, { prefixes }]) => prefixes.length > 0));
  }

  async governance(isStrict = false): Promise<Governance> {
    const { cluster, ports } = this.#session;
    const view = this.#view(isStrict);
    const [adminsKey, membersKey] = [SystemKey.admins(cluster), SystemKey.members(cluster)];
    const { rows, snapshot } = await view.get([adminsKey, membersKey]);
    const admins = adminsIn(cluster, rows.get(adminsKey)?.value);
    // Ledger time stands still while the cluster is idle, and would catch up with the next approval.
    const nowMs = Math.max(snapshot.timeMs, ports.clock.nowMs());
    const proposals = new Map<Hash, Proposal>();
    for await (const { key, value } of allRows(view, rangeOfPrefix(SystemKey.approval()))) {
      const names = slice(key, SystemKey.approval().length);
      const [admin, id] = [slice(names, 0, PUBLIC_KEY_BYTES), slice(names, PUBLIC_KEY_BYTES)];
      const { action, expiryMs } = decodeOrReject(ApprovalRecord, toBytes(value));
      if (expiryMs < nowMs || !admins.keys.includes(admin)) continue;
      const proposal = proposals.get(id) ?? {
        id,
        action: decodeOrReject(AdminAction, action),
        approvals: [],
      };
      proposal.approvals.push({ admin, expiryMs });
      proposals.set(id, proposal);
    }
    const membership = membershipIn(cluster, rows.get(membersKey)?.value);
    return { admins, membership, proposals: [...proposals.values()], height: snapshot.height };
  }

  #view(isStrict: boolean): SnapshotView {
    return new SnapshotView(this.#reader, isStrict ? () => this.#submitter.seeLatest() : undefined);
  }
}
