/** What a verified file proves, and why, for a person to read. */

import type { VNode } from 'preact';
import type { Roster } from '../../../protocol/roster.js';
import type { Claims, ProvenRow, ReadClaims, ReceiptClaims, Shown } from '../../../types.js';
import { Icon } from '../icons.js';
import { Badge, Card, Facts } from '../parts.js';
import { type Column, LongTable } from '../table.js';
import { Amount, Hash, Stored, Time, counted, grouped } from '../values.js';

const SIGNED = "Enough members signed the block's header that a correct one is among them.";
const MATCHED = 'Every field of the file was worked out again from its proof, and matches.';
const IN_STATE = "These rows, and no others in their place, hash to the header's state root.";
const ONE_SNAPSHOT =
  'Each partition proves the keys that it keeps, and their blocks are one global snapshot.';
const CHECKS: Record<Claims['kind'], readonly string[]> = {
  receipt: [
    SIGNED,
    "A path of hashes leads from the transaction's outcome to that header.",
    'The transaction hashes to the id in that outcome, so not a byte of it has changed.',
    MATCHED,
  ],
  keys: [SIGNED, IN_STATE, MATCHED],
  range: [SIGNED, IN_STATE, MATCHED],
  accounts: [SIGNED, IN_STATE, MATCHED],
  evidence: [
    "Both signatures are valid under the member's key.",
    'They are for one place in the ledger, and they differ.',
    MATCHED,
  ],
};

const TRANSFER_COLUMNS: readonly Column<ReceiptClaims['transfers'][number]>[] = [
  ['From', ({ from }) => shown(from)],
  ['To', ({ to }) => shown(to)],
  ['Memo', ({ memo }) => memo !== '' && shown(memo), 'text'],
  ['Transfer id', ({ id }) => shown(id)],
  [
    'Amount',
    ({ amount }) => (typeof amount === 'string' ? <Amount value={amount} /> : shown(amount)),
    'number',
  ],
];

const rowColumns = (noValue: string): Column<Omit<ProvenRow, 'version'>>[] => [
  ['Key', ({ key }) => shown(key), 'name'],
  [
    'Value',
    ({ value }) => (value === null ? <Badge tone="plain">{noValue}</Badge> : shown(value)),
    'text',
  ],
];

const ACCOUNT_COLUMNS: readonly Column<
  Extract<Claims, { kind: 'accounts' }>['accounts'][number]
>[] = [
  ['Account', ({ name }) => shown(name), 'text'],
  ['Owner', ({ account }) => account && <Hash hex={account.owner} isBrief />],
  ['Balance', ({ account }) => (account ? <Amount value={account.balance} /> : 'Absent'), 'number'],
  ['Asset', ({ account }) => account?.asset],
];

interface ExplanationProps {
  readonly name: string;
  readonly claims: Claims;
  readonly handover: Roster | undefined;
}

export function Explanation({ name, claims, handover }: ExplanationProps): VNode {
  const blocks = blocksOf(claims);
  return (
    <>
      <section class="verdict good">
        <Icon name="shield" />
        <div>
          <h2>Verified: {headlineOf(claims)}</h2>
          <p>
            <Stored text={name} isBrief /> passed every check, in this browser.
          </p>
          <ol>
            {[...CHECKS[claims.kind], ...(blocks.length > 1 ? [ONE_SNAPSHOT] : [])].map((check) => (
              <li>{check}</li>
            ))}
          </ol>
        </div>
      </section>
      {handover && (
        <p class="verdict wary">
          The members changed at{' '}
          {nameOf(
            handover.base.height,
            claims.partition === undefined ? undefined : handover.group.partition,
          )}
          , so this holds only if those before them have kept their keys safe.
        </p>
      )}
      {claims.kind === 'receipt' && <Effects claims={claims} />}
      {claims.kind !== 'receipt' && claims.kind !== 'evidence' && <Rows claims={claims} />}
      <Card title="Particulars">
        <Facts
          of={[
            ...blocks.map(
              ({ partition, height }) =>
                [
                  partition === undefined ? 'Block' : `Block of partition ${partition}`,
                  grouped(height),
                ] as const,
            ),
            claims.kind === 'receipt' &&
              (claims.partitions?.length ?? 0) > 1 && [
                'Partitions that took part',
                claims.partitions?.join(', '),
              ],
            'timeMs' in claims && claims.timeMs > 0 && ['Time', <Time ms={claims.timeMs} />],
            claims.kind === 'receipt' && ['Transaction', <Hash hex={claims.id} />],
            claims.kind === 'receipt' && ['Signer', <Hash hex={claims.signer} />],
            claims.kind === 'receipt' &&
              claims.duplicateOf !== null && ['Repeats', <Hash hex={claims.duplicateOf} />],
            claims.kind === 'evidence' && ["Member's key", <Hash hex={claims.key} />],
            ['Cluster', <Hash hex={claims.cluster} />],
          ]}
        />
      </Card>
    </>
  );
}

function blocksOf(claims: Claims): readonly Pick<Claims, 'partition' | 'height'>[] {
  return ('blocks' in claims && claims.blocks) || [claims];
}

function nameOf(height: number, partition: number | undefined): string {
  return `block ${grouped(height)}${partition === undefined ? '' : ` of partition ${partition}`}`;
}

function headlineOf(claims: Claims): string {
  const block =
    blocksOf(claims).length > 1 ? 'one global snapshot' : nameOf(claims.height, claims.partition);
  if (claims.kind === 'evidence')
    return `${claims.node} signed two conflicting ${claims.signed} for ${block}`;
  if (claims.kind !== 'receipt') return `the ledger held this at ${block}`;
  return claims.duplicateOf === null
    ? `this transaction committed in ${block}`
    : 'this transaction repeated an earlier one, and moved no more money';
}

function Effects({ claims }: { claims: ReceiptClaims }): VNode {
  const { transfers, writes, duplicateOf, createdAsset: asset, openedAccount: account } = claims;
  return (
    <>
      {transfers.length > 0 && (
        <Card
          title={counted(transfers.length, duplicateOf === null ? 'transfer' : 'repeated transfer')}
        >
          <LongTable columns={TRANSFER_COLUMNS} rows={transfers} />
        </Card>
      )}
      {writes.length > 0 && (
        <Card title={counted(writes.length, 'write')}>
          <LongTable columns={rowColumns('Deleted')} rows={writes} />
        </Card>
      )}
      {asset && (
        <Card title="It created an asset">
          <Facts
            of={[
              ['Code', shown(asset.code)],
              ['Decimals', asset.decimals],
            ]}
          />
        </Card>
      )}
      {account && (
        <Card title="It opened an account">
          <Facts
            of={[
              ['Name', shown(account.name)],
              ['Asset', shown(account.asset)],
              ['Owner', <Hash hex={account.owner} />],
              ['Overdraft', account.overdraft ? 'Allowed' : 'Not allowed'],
            ]}
          />
        </Card>
      )}
    </>
  );
}

function Rows({ claims }: { claims: ReadClaims }): VNode {
  if (claims.kind === 'accounts') {
    return (
      <Card title="Accounts">
        <LongTable columns={ACCOUNT_COLUMNS} rows={claims.accounts} />
      </Card>
    );
  }
  return (
    <Card title={claims.kind === 'range' ? 'Every key in a range' : 'Keys'}>
      {claims.kind === 'range' && (
        <Facts
          of={[
            ['From', claims.gte === '' ? 'The first key' : shown(claims.gte)],
            claims.lt === null ? ['To', 'The last key'] : ['To just below', shown(claims.lt)],
          ]}
        />
      )}
      <LongTable columns={rowColumns('Absent')} rows={claims.rows} empty="It held no key." />
    </Card>
  );
}

function shown(bytes: Shown): VNode {
  return typeof bytes === 'string' ? <Stored text={bytes} /> : <Stored text="" hex={bytes.hex} />;
}
