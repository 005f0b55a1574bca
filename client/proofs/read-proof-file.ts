/** A read proof: a snapshot's header, and the replies that proved some of its rows, as they came. */

import { decodeCanonical, demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, compare, successor } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { toAccount } from '../books/records.js';
import { toText } from '../encoding.js';
import { BookKey, nameIn } from '../protocol/books.js';
import type { Cluster } from '../protocol/cluster.js';
import { ReadReply } from '../protocol/generated/wire.js';
import type { Snapshot } from '../protocol/header.js';
import { USER_SPACE, toTreeKey, toUserKey } from '../protocol/keyspace.js';
import { READ_ROWS_MAX } from '../protocol/limits.js';
import { type Row, type Scan, verifyKeys, verifyScan } from '../protocol/read-proof.js';
import * as shape from '../protocol/shape.js';
import {
  blockClaims,
  bytesOf,
  certificationFields,
  fromShown,
  hexOf,
  hexShape,
  shownShape,
  toCertification,
  toShown,
  verifyCertification,
} from './certification.js';
import type { ProvenRow, ReadClaims, ReadProof } from './types.js';

/** Keys are tree keys, in rising order. */
export type Subject =
  | { readonly kind: 'keys' | 'accounts'; readonly keys: readonly ByteString[] }
  | { readonly kind: 'range'; readonly range: KeyRange };

const proof = shape.exactly({ ...certificationFields, pages: shape.list(hexShape) });
export const readProofShapes = {
  keys: shape.having({
    kind: shape.oneOf('keys'),
    rows: shape.list(shape.having({ key: shownShape })),
    proof,
  }),
  range: shape.having({
    kind: shape.oneOf('range'),
    gte: shownShape,
    lt: shape.nullable(shownShape),
    proof,
  }),
  accounts: shape.having({
    kind: shape.oneOf('accounts'),
    accounts: shape.list(shape.having({ name: shownShape })),
    proof,
  }),
};
type Parsed = ReturnType<(typeof readProofShapes)[Subject['kind']]>;

export function subjectOfKeys(kind: 'keys' | 'accounts', keys: readonly ByteString[]): Subject {
  return { kind, keys: [...new Set(keys)].sort(compare) };
}

/** Each page of a range answers this scan, from just after the rows of the pages before it. */
export function scanAfter(range: KeyRange, last: Row | undefined): Scan {
  const gte = last === undefined ? range.gte : successor(last.key);
  return { gte, lt: range.lt, reverse: false, limit: READ_ROWS_MAX };
}

export function toReadProof(
  cluster: Cluster,
  snapshot: Snapshot,
  subject: Subject,
  replies: readonly ReadReply[],
): ReadProof {
  const pages = replies.map(({ shape, hidden, leaves, values }) =>
    hexOf(ReadReply.encode({ shape, hidden, leaves, values })),
  );
  return {
    ...claimsOf(cluster, snapshot, subject, pages),
    proof: { ...toCertification(cluster, snapshot), pages },
  };
}

/** What the file's `proof` shows about the keys that it names, whatever its other fields say. */
export function provenByRead(cluster: Cluster, file: Parsed): ReadClaims {
  const snapshot = verifyCertification(cluster, file.proof);
  return claimsOf(cluster, snapshot, subjectOf(file), file.proof.pages);
}

function subjectOf(file: Parsed): Subject {
  if (file.kind === 'keys')
    return subjectOfKeys(
      'keys',
      file.rows.map(({ key }) => toTreeKey(fromShown(key))),
    );
  if (file.kind === 'accounts')
    return subjectOfKeys(
      'accounts',
      file.accounts.map(({ name }) => BookKey.account(fromShown(name))),
    );
  const lt = file.lt === null ? USER_SPACE.lt : toTreeKey(fromShown(file.lt));
  return { kind: 'range', range: { gte: toTreeKey(fromShown(file.gte)), lt } };
}

function claimsOf(
  cluster: Cluster,
  snapshot: Snapshot,
  subject: Subject,
  pages: readonly string[],
): ReadClaims {
  const block = blockClaims(cluster, snapshot);
  if (subject.kind === 'range') {
    const { gte, lt } = subject.range;
    return {
      kind: 'range',
      ...block,
      gte: toShown(toUserKey(gte)),
      lt: lt === USER_SPACE.lt ? null : toShown(toUserKey(lt)),
      rows: rowsInRange(snapshot, subject.range, pages).map((row) => toProvenRow(row.key, row)),
    };
  }
  const { kind, keys } = subject;
  const rows = rowsOfKeys(snapshot, keys, pages);
  if (kind === 'keys')
    return {
      kind,
      ...block,
      rows: rows.map((row, index) => toProvenRow(itemAt(keys, index), row)),
    };
  const accounts = rows.map((row, index) => ({
    name: toText(nameIn(itemAt(keys, index))),
    account: row ? toAccount(row) : null,
  }));
  return { kind, ...block, accounts };
}

function rowsOfKeys(
  snapshot: Snapshot,
  keys: readonly ByteString[],
  pages: readonly string[],
): (Row | undefined)[] {
  const rows: (Row | undefined)[] = [];
  for (const page of pages) {
    demand(rows.length < keys.length, 'it has a page that proves nothing');
    const asked = keys.slice(rows.length, rows.length + READ_ROWS_MAX);
    rows.push(...usingAll(page, (reply) => ({ rows: verifyKeys(snapshot, asked, reply) })).rows);
  }
  demand(rows.length === keys.length && rows.length > 0, 'its pages do not cover its keys');
  return rows;
}

function rowsInRange(snapshot: Snapshot, range: KeyRange, pages: readonly string[]): Row[] {
  const rows: Row[] = [];
  let isComplete = false;
  for (const page of pages) {
    const scan = scanAfter(range, rows.at(-1));
    demand(!isComplete && scan.gte < scan.lt, 'it has a page that proves nothing');
    const found = usingAll(page, (reply) => verifyScan(snapshot, scan, reply));
    rows.push(...found.rows);
    isComplete = found.isComplete;
  }
  demand(isComplete, 'its pages do not cover its range');
  return rows;
}

/** Nothing may ride along in a page that no check has covered. */
function usingAll<Found extends { readonly rows: readonly (Row | undefined)[] }>(
  page: string,
  verify: (reply: ReadReply) => Found,
): Found {
  const reply = decodeCanonical(ReadReply, bytesOf(page), 'a page');
  const found = verify(reply);
  const isUsed = reply.values.length === found.rows.filter((row) => row !== undefined).length;
  demand(isUsed && !reply.snapshot && reply.logStart === 0, 'a page has more than its rows need');
  return found;
}

function toProvenRow(key: ByteString, row: Row | undefined): ProvenRow {
  const value = row === undefined ? null : toShown(row.value);
  return { key: toShown(toUserKey(key)), value, version: row?.version ?? 0 };
}
