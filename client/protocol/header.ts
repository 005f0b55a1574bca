/** Block headers, and the certificates that make snapshots of them. */

import { VerificationError, decodeOrReject, demand } from '../../crypto/assert.js';
import { type ByteString, type Bytes, EMPTY, toBytes, toByteString } from '../../crypto/bytes.js';
import {
  type Certificate,
  type Execution,
  type Group,
  attestationStatement,
  isCertified,
  witnessCount,
} from '../../crypto/certificate.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import { MerkleList } from '../../crypto/merkle-list.js';
import type { PublicKey } from '../../crypto/signature.js';
import { EMPTY_ROOT } from '../../crypto/tree/nodes.js';
import type { Cluster } from './cluster.js';
import { requireKnownFormat } from './format.js';
import { type ExchangeBody, HeaderBody, type RosterEntryBody } from './generated/ledger.js';
import type { SignedHeader } from './generated/wire.js';
import { firstExchange } from './partitions/exchange.js';

/** It also names the rules by which the block was executed: all of `node/ledger/`. */
const HEADER_FORMAT = 1;
/** A header of any format starts with this byte, the tag of its field 1, and then the format. */
const FORMAT_TAG = 8;

export interface ListCommitment {
  readonly root: Hash;
  readonly size: number;
}

/** A member, as the ledger names it. */
export interface RosterEntry {
  readonly name: ByteString;
  readonly key: PublicKey;
  /** If empty, it is the address that the cluster file gives for the name. */
  readonly address: ByteString;
}

export function toRosterBody({ name, key, address }: RosterEntry): RosterEntryBody {
  return { name: toBytes(name), key: toBytes(key), address: toBytes(address) };
}

export function fromRosterBody({ name, key, address }: RosterEntryBody): RosterEntry {
  return { name: toByteString(name), key: toByteString(key), address: toByteString(address) };
}

export interface HeaderFields {
  readonly epoch: number;
  /** The height after which the epoch began. */
  readonly epochBase: number;
  readonly endsEpoch: boolean;
  /** How many changes of members came before this block, which says who signs it. */
  readonly roster: number;
  /** Empty unless this block changes the members. It then ends its epoch too. */
  readonly nextMembers: readonly RosterEntry[];
  readonly height: number;
  readonly timeMs: number;
  readonly parent: Hash;
  readonly batchDigest: Hash;
  readonly lastVersion: number;
  readonly stateRoot: Hash;
  readonly outcomes: ListCommitment;
  readonly writes: ListCommitment;
  readonly keyCount: number;
  /** Of this block and all before it. */
  readonly writeTotal: number;
  /** Undefined unless the cluster has several partitions. */
  readonly exchange?: Readonly<ExchangeBody> | undefined;
}

export interface Header extends HeaderFields {
  readonly bytes: Bytes;
  readonly hash: Hash;
}

/** A header that f+1 members have signed, or the genesis. Only `verifySnapshot` makes one. */
export type Snapshot = Header & { readonly certificate: Certificate; readonly brand: 'Snapshot' };

type Chain = Pick<Group, 'clusterId' | 'partition'>;

export function createHeader(group: Chain, fields: HeaderFields): Header {
  const bytes = HeaderBody.encode({
    ...fields,
    format: HEADER_FORMAT,
    clusterId: toBytes(group.clusterId),
    partition: group.partition,
    nextMembers: fields.nextMembers.map(toRosterBody),
    parent: toBytes(fields.parent),
    batchDigest: toBytes(fields.batchDigest),
    stateRoot: toBytes(fields.stateRoot),
    outcomesRoot: toBytes(fields.outcomes.root),
    outcomeCount: fields.outcomes.size,
    writesRoot: toBytes(fields.writes.root),
    writeCount: fields.writes.size,
  });
  return { ...fields, bytes, hash: hashFields(Tag.header, [bytes]) };
}

/** @throws VerificationError unless `bytes` decode, and NewerFormat before that. */
export function headerBodyOf(bytes: Bytes): HeaderBody {
  if (bytes[0] === FORMAT_TAG) requireKnownFormat('a header', bytes[1] ?? 0, HEADER_FORMAT);
  return decodeOrReject(HeaderBody, bytes);
}

/** @throws VerificationError unless `bytes` are a header of this group's chain. */
export function decodeHeader(group: Chain, bytes: Bytes): Header {
  const body = headerBodyOf(bytes);
  demand(body.format === HEADER_FORMAT, 'a header has no format');
  demand(toByteString(body.clusterId) === group.clusterId, 'a header is from another cluster');
  demand(body.partition === group.partition, 'a header is from another partition');
  return {
    epoch: body.epoch,
    epochBase: body.epochBase,
    endsEpoch: body.endsEpoch,
    roster: body.roster,
    nextMembers: body.nextMembers.map(fromRosterBody),
    height: body.height,
    timeMs: body.timeMs,
    parent: toByteString(body.parent),
    batchDigest: toByteString(body.batchDigest),
    lastVersion: body.lastVersion,
    stateRoot: toByteString(body.stateRoot),
    outcomes: { root: toByteString(body.outcomesRoot), size: body.outcomeCount },
    writes: { root: toByteString(body.writesRoot), size: body.writeCount },
    keyCount: body.keyCount,
    writeTotal: body.writeTotal,
    ...(body.exchange && { exchange: body.exchange }),
    bytes: new Uint8Array(bytes),
    hash: hashFields(Tag.header, [bytes]),
  };
}

/**
 * The empty ledger at height 0 or, for a cluster restored from a backup, an empty block on top of
 * that backup's `last` header. It follows from the cluster file, and so needs no signatures.
 */
export function genesisHeader(group: Chain, last?: Header, partitionCount = 1): Header {
  const emptyList = { root: new MerkleList([]).root, size: 0 };
  const height = last === undefined ? 0 : last.height + 1;
  return createHeader(group, {
    epoch: 0,
    epochBase: height,
    endsEpoch: false,
    roster: 0,
    nextMembers: [],
    height,
    timeMs: last?.timeMs ?? 0,
    parent: last?.hash ?? EMPTY,
    batchDigest: EMPTY,
    lastVersion: last?.lastVersion ?? 0,
    stateRoot: last?.stateRoot ?? EMPTY_ROOT,
    outcomes: emptyList,
    writes: emptyList,
    keyCount: last?.keyCount ?? 0,
    writeTotal: last?.writeTotal ?? 0,
    ...(partitionCount > 1 && { exchange: firstExchange(partitionCount) }),
  });
}

/** The epoch of the block that follows. */
export function epochAfter(header: Header): Pick<Header, 'epoch' | 'epochBase' | 'roster'> {
  const { epoch, epochBase, endsEpoch, height, roster, nextMembers } = header;
  if (!endsEpoch) return { epoch, epochBase, roster };
  return { epoch: epoch + 1, epochBase: height, roster: roster + Number(nextMembers.length > 0) };
}

/** What a node attests when it signs this header. */
export function executionOf(header: Header): Execution {
  return { sequence: header.height, batchDigest: header.batchDigest, result: header.hash };
}

/** The header may be genuine, but there is no telling without the changes of members before it. */
export class UnknownRoster extends VerificationError {}

/** @throws VerificationError unless f+1 members, and so a correct one, signed it during their term. */
export function verifySnapshot(
  cluster: Pick<Cluster, 'group' | 'genesis' | 'rosters' | 'nextGenesis'>,
  signed: SignedHeader,
): Snapshot {
  const { group, genesis, rosters, nextGenesis } = cluster;
  // Copied, since a view would keep the whole frame alive.
  const certificate = signed.certificate.map(({ member, signature }) => ({
    member,
    signature: new Uint8Array(signature),
  }));
  const header = { ...decodeHeader(group, signed.header), certificate };
  if (header.height <= genesis.height) {
    demand(
      header.hash === genesis.hash && signed.certificate.length === 0,
      'a header is not the genesis that it claims',
    );
    return header as Snapshot;
  }
  const [roster, successor] = [rosters[header.roster], rosters[header.roster + 1]];
  if (roster === undefined) throw new UnknownRoster('a header is signed by unknown members');
  demand(
    header.height > roster.base.height &&
      (!successor || isUpTo(successor.base, header)) &&
      (!nextGenesis || isBefore(nextGenesis, header)),
    'a header is signed by members outside their term',
  );
  const signers = { ...roster.group, epoch: header.epoch };
  const statement = attestationStatement(signers, executionOf(header));
  const witnesses = witnessCount(signers.members.length);
  demand(
    isCertified(signers, statement, signed.certificate, witnesses),
    `a header lacks valid signatures from ${witnesses} members`,
  );
  return header as Snapshot;
}

/** Members that have handed over have no say on any later block, nor on who follows them. */
function isUpTo(handover: Header, header: Header): boolean {
  if (header.nextMembers.length > 0) return header.hash === handover.hash;
  return isBefore(handover, header);
}

function isBefore(end: Header, header: Header): boolean {
  return header.height < end.height && header.timeMs <= end.timeMs;
}
