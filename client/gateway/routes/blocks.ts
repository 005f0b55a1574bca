/** The chain itself: headers, and the transactions of a block. */

import { assert, itemAt } from '../../../crypto/assert.js';
import { toBytes, toHex } from '../../../crypto/bytes.js';
import { toText } from '../../encoding.js';
import { type DecidedBlock, fetchBlock } from '../../feed/block.js';
import { fetchPage } from '../../feed/feed.js';
import { toOutcome } from '../../outcome.js';
import { clusterAt } from '../../protocol/cluster.js';
import { invalidInput, quote } from '../../protocol/errors.js';
import type { Operation } from '../../protocol/generated/ledger.js';
import type { Header } from '../../protocol/header.js';
import { toUserKey } from '../../protocol/keyspace.js';
import { FEED_BLOCKS_MAX } from '../../protocol/limits.js';
import { count, required } from '../parameters.js';
import { route } from '../route.js';
import { type Shape, shapes } from '../shapes.js';
import { SNAPSHOT, snapshotOf, storedFields } from './snapshot.js';

const HEADERS_DEFAULT = 20;

const headers = route(
  'lines',
  {
    id: 'headers',
    method: 'GET',
    path: '/v1/blocks',
    summary: "List blocks' headers, from the newest, or from the one at a height, downwards",
    parameters: {
      limit: count(`At most this many, up to ${FEED_BLOCKS_MAX}; by default ${HEADERS_DEFAULT}`),
      ...SNAPSHOT,
    },
    reply: shapes.Header,
  },
  async function* ({ limit = HEADERS_DEFAULT, ...choice }, { session, views }) {
    if (limit > FEED_BLOCKS_MAX)
      throw invalidInput(`limit must be at most ${FEED_BLOCKS_MAX}; ask for older blocks with at`);
    const end = await views.toEnd(snapshotOf(choice))();
    const found: Header[] = [];
    for (let start = Math.max(1, end - limit + 1); start <= end;) {
      const page = await fetchPage(session, { start, end, ranges: [], inFull: false });
      assert(page !== undefined, 'a block that has been seen is not waited for');
      found.push(...page.blocks.map(({ header }) => header));
      start = page.last.height + 1;
    }
    yield* found.reverse().map(headerFields);
  },
);

const block = route(
  'object',
  {
    id: 'block',
    method: 'GET',
    path: '/v1/blocks/{height}',
    summary: 'Read a block with its transactions; needs the right "log"',
    parameters: { height: required(count("The block's height, from 1 up")) },
    reply: shapes.Block,
  },
  async ({ height }, { session }) => {
    if (height === 0) throw invalidInput('height 0 is the empty ledger; the first block is 1');
    const { header, decided } = await fetchBlock(session, height);
    const { members } = itemAt(clusterAt(session.cluster, height).rosters, header.roster);
    return {
      ...headerFields(header),
      signers: header.certificate.map(({ member }) => itemAt(members, member).name),
      transactions: decided.map((each) => transactionFields(header, each)),
    };
  },
);

export const BLOCK_ROUTES = [headers, block];

function headerFields(header: Header): Shape<'Header'> {
  const { height, timeMs, epoch, keyCount } = header;
  return {
    ...{ height, hash: toHex(header.hash), parent: toHex(header.parent), timeMs, epoch },
    stateRoot: toHex(header.stateRoot),
    transactionCount: header.outcomes.size,
    writeCount: header.writes.size,
    keyCount,
  };
}

function transactionFields(
  { height, lastVersion }: Header,
  { outcome, transaction }: DecidedBlock['decided'][number],
): Shape<'Block'>['transactions'][number] {
  const { signer, reads, ranges, writes, transfers, operation } = transaction;
  return {
    ...toOutcome(outcome.id, { ...outcome, height, lastVersion }),
    signer: toHex(signer),
    readCount: reads.length + ranges.length,
    writes: writes.map(({ key, value }) =>
      storedFields(toBytes(toUserKey(key)), value === undefined ? null : toBytes(value)),
    ),
    transfers: transfers.map(({ id, payer, payee, amount, memo }) => ({
      id: toText(id),
      from: toText(payer),
      to: toText(payee),
      amount: toText(amount),
      memo: toText(memo),
    })),
    operation: operation ? describeOperation(operation) : null,
  };
}

function describeOperation(operation: Operation): string {
  const { createAsset: asset, openAccount: account, approve, withdraw, rejoin } = operation;
  const shown = (name: Uint8Array): string => quote(toText(name));
  if (asset) return `Create the asset ${shown(asset.code)}, with ${asset.decimals} decimals`;
  if (account) return `Open the account ${shown(account.name)} in ${shown(account.asset)}`;
  const action = approve ?? withdraw;
  if (!action) return rejoin ? 'Rejoin as a member' : 'Report ready for a change of members';
  const subject = action.members ? 'members' : action.admins ? 'admins' : 'rights';
  return `${approve ? 'Approve' : 'Withdraw the approval of'} a change of ${subject}`;
}
