/** One partition's part of a global transaction, and what it holds from its vote to its end. */

import { toUnits } from '../../../client/protocol/amount.js';
import { BookKey } from '../../../client/protocol/books.js';
import { AccountRecord, type AssetsRecord } from '../../../client/protocol/generated/records.js';
import { SystemKey } from '../../../client/protocol/governance.js';
import { type Splits, partitionOfKey } from '../../../client/protocol/partitions/splits.js';
import type { Transaction } from '../../../client/protocol/transaction.js';
import { type ByteString, EMPTY, compare, toBytes, toByteString } from '../../../crypto/bytes.js';
import { type Field, Tag, hashFields } from '../../../crypto/hash.js';
import type { KeyRange } from '../../../crypto/tree/nodes.js';
import { type Site, type ValueReader, unsalted } from '../ruling.js';

export function partOf(transaction: Transaction, site: Pick<Site, 'keeps'>): Transaction {
  const isKept = ({ key }: { key: ByteString }): boolean => site.keeps(key);
  return {
    ...transaction,
    reads: transaction.reads.filter(isKept),
    ranges: transaction.ranges.filter(({ gte }) => site.keeps(gte)),
    writes: transaction.writes.filter(isKept),
    transfers: transaction.transfers.filter(({ payer, payee }) =>
      [payer, payee].some((name) => site.keeps(BookKey.account(name))),
    ),
  };
}

/**
 * An admin's action is worked out from all the rights, admins and approvals, and must find the same in
 * every partition. So it counts as writing this key, and an opening as reading it.
 */
export const GOVERNANCE = SystemKey.approval();

/** What must stay as it is. Two transactions conflict if one writes what the other reads or writes. */
export interface Claim {
  readonly reads: readonly ByteString[];
  readonly writes: readonly ByteString[];
  /** The accounts of its transfers. These conflict with readers, and not with each other. */
  readonly postings: readonly ByteString[];
}

/** An operation must have its effect as its writes. */
export function claimOf(
  { reads, writes, transfers, operation }: Transaction,
  site: Pick<Site, 'keeps'>,
): Claim {
  const isAction = (operation?.approve ?? operation?.withdraw) !== undefined;
  const isOpening = (operation?.createAsset ?? operation?.openAccount) !== undefined;
  const keysOf = (items: readonly { key: ByteString }[]): ByteString[] =>
    items.map(({ key }) => key);
  // Any number of openings may note the same owner.
  const isContested = (key: ByteString): boolean => !key.startsWith(SystemKey.owner(EMPTY));
  const accounts = transfers.flatMap(({ payer, payee }) => [payer, payee].map(BookKey.account));
  const opened = operation?.openAccount;
  const assets = opened ? [BookKey.asset(toByteString(opened.asset))] : [];
  return {
    reads: isOpening ? [GOVERNANCE, ...assets] : keysOf(reads),
    writes: [
      ...(isAction ? [GOVERNANCE] : []),
      ...(isOpening ? keysOf(writes).filter(isContested) : keysOf(writes)),
      ...transfers.map(BookKey.transfer).filter((key) => site.keeps(key)),
    ],
    postings: [...new Set(accounts)].filter((key) => site.keeps(key)),
  };
}

/** In rising order, with no overlap. */
export function mergedRanges({ ranges }: Transaction): KeyRange[] {
  const merged: { gte: ByteString; lt: ByteString }[] = [];
  for (const { gte, lt } of ranges.toSorted((first, second) => compare(first.gte, second.gte))) {
    const last = merged.at(-1);
    if (last === undefined || last.lt < gte) merged.push({ gte, lt });
    else if (last.lt < lt) last.lt = lt;
  }
  return merged;
}

function accountNamed(name: ByteString, read: ValueReader): AccountRecord | undefined {
  const record = unsalted(read(BookKey.account(name)));
  return record === undefined ? undefined : AccountRecord.decode(toBytes(record));
}

/** By name, for each account here: the furthest that the transfers take it down, and how far up it ends. */
export function flowsOf(
  { transfers }: Transaction,
  read: ValueReader,
): Map<ByteString, { debit: bigint; credit: bigint }> {
  const flows = new Map<ByteString, { debit: bigint; credit: bigint; net: bigint }>();
  for (const { payer, payee, amount } of transfers) {
    for (const name of [payer, payee]) {
      const account = accountNamed(name, read);
      const units = account && toUnits(amount, account.decimals);
      if (units === undefined) continue;
      const { debit = 0n, net: before = 0n } = flows.get(name) ?? {};
      const net = before + (name === payer ? -units : units);
      flows.set(name, { debit: -net > debit ? -net : debit, credit: net > 0n ? net : 0n, net });
    }
  }
  return flows;
}

/** Neither side of a transfer between partitions can see the other's asset, so their votes compare them. */
export function assetsOf(
  { transfers }: Transaction,
  read: ValueReader,
  { splits, partition }: { splits: Splits; partition: number },
): AssetsRecord[] {
  const codes = new Map<number, Field[]>();
  const homeOf = (name: ByteString): number => partitionOfKey(splits, BookKey.account(name));
  for (const { payer, payee } of transfers) {
    const [own, other] = homeOf(payer) === partition ? [payer, payee] : [payee, payer];
    if (homeOf(other) === partition) continue;
    const shared = codes.get(homeOf(other)) ?? [];
    shared.push(accountNamed(own, read)?.asset ?? EMPTY);
    codes.set(homeOf(other), shared);
  }
  return Array.from(codes, ([other, fields]) => ({
    partition: other,
    digest: toBytes(hashFields(Tag.assets, fields)),
  }));
}
