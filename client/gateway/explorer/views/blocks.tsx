import type { VNode } from 'preact';
import type { Shape } from '../../shapes.js';
import { escapeText } from '../address.js';
import { useAnswer } from '../api.js';
import type { ViewProps } from '../live.js';
import { Awaited, Card, Facts, Page, Search, Verified } from '../parts.js';
import { type Column, LongTable, Table } from '../table.js';
import { BlockLink, Hash, Stored, Time, TransactionLink, counted, grouped } from '../values.js';
import { type BlockTransaction, OutcomeBadge } from './transaction.js';

export const NO_BLOCKS = 'No block yet. An idle cluster writes none.';

export const HEADER_COLUMNS: readonly Column<Shape<'Header'>>[] = [
  ['Height', ({ height }) => <BlockLink height={height} />],
  ['Time', ({ timeMs }) => <Time ms={timeMs} />],
  ['Hash', ({ hash }) => <Hash hex={hash} isBrief />, 'text'],
  ['Transactions', ({ transactionCount }) => grouped(transactionCount), 'number'],
  ['Writes', ({ writeCount }) => grouped(writeCount), 'number'],
];

const TRANSACTION_COLUMNS: readonly Column<BlockTransaction>[] = [
  ['Transaction', ({ id }) => <TransactionLink id={id} />],
  ['Outcome', (transaction) => <OutcomeBadge of={transaction} />],
  ['Asks for', (transaction) => <Stored text={summaryOf(transaction)} isBrief />, 'text'],
  ['Signer', ({ signer }) => <Hash hex={signer} isBrief />],
];

/** Its subject, if it has one, is the highest block to list. */
export function Blocks({ live, subject }: ViewProps): VNode {
  const answer = useAnswer<Shape<'Header'>>(
    subject === '' ? '/v1/blocks' : `/v1/blocks?at=${subject}`,
    subject === '' ? live.height : 0,
  );
  const lowest = answer.rows?.at(-1)?.height ?? 1;
  const find = (text: string): void => {
    const wanted = text.replace(/[\s,]/g, '');
    const view = /^\d{1,15}$/.test(wanted) ? 'block' : 'transaction';
    if (wanted !== '') location.hash = `#/${view}/${escapeText(wanted)}`;
  };
  return (
    <Page
      title="Blocks"
      lead="Each header is signed by enough members that a correct one is among them."
      actions={<Search label="Height or transaction id" onSubmit={find} />}
    >
      <Card title="Newest first" aside={<Verified answer={answer} />}>
        <Table columns={HEADER_COLUMNS} of={answer} empty={NO_BLOCKS} />
        {(subject !== '' || lowest > 1) && (
          <footer>
            <span>{subject !== '' && <a href="#/blocks">Newest blocks</a>}</span>
            {lowest > 1 && <a href={`#/blocks/${lowest - 1}`}>Older blocks</a>}
          </footer>
        )}
      </Card>
    </Page>
  );
}

export function Block({ live, subject }: ViewProps): VNode {
  const answer = useAnswer<Shape<'Block'>>(`/v1/blocks/${subject}`);
  const [block] = answer.rows ?? [];
  const height = Number(subject);
  const steps = (
    <>
      {height > 1 && (
        <a class="button" href={`#/block/${height - 1}`}>
          Previous
        </a>
      )}
      {height < live.height && (
        <a class="button" href={`#/block/${height + 1}`}>
          Next
        </a>
      )}
    </>
  );
  return (
    <Page title={`Block ${grouped(subject)}`} parent={['Blocks', '#/blocks']} actions={steps}>
      <Card title="Header" aside={<Verified answer={answer} />}>
        {block ? (
          <Facts
            of={[
              ['Time', <Time ms={block.timeMs} />],
              ['Signed by', block.signers.join(', ') || 'Nobody: it is in the cluster file'],
              ['Epoch', block.epoch],
              ['Hash', <Hash hex={block.hash} />],
              ['Parent', <Hash hex={block.parent} />],
              ['State root', <Hash hex={block.stateRoot} />],
            ]}
          />
        ) : (
          <Awaited answer={answer} />
        )}
      </Card>
      {block && (
        <Card
          title={counted(block.transactionCount, 'transaction')}
          aside={<Verified answer={answer} />}
        >
          <LongTable
            columns={TRANSACTION_COLUMNS}
            rows={block.transactions}
            empty="This block decided nothing."
          />
        </Card>
      )}
    </Page>
  );
}

function summaryOf({ operation, writes, transfers }: BlockTransaction): string {
  if (operation !== null) return operation;
  const [[write], [transfer]] = [writes, transfers];
  if (writes.length + transfers.length > 1)
    return `${counted(writes.length, 'write')} and ${counted(transfers.length, 'transfer')}`;
  if (transfer) return `Pay ${grouped(transfer.amount)} from ${transfer.from} to ${transfer.to}`;
  if (write) return `${write.value === null ? 'Delete' : 'Put'} ${write.key}`;
  return 'Nothing: it lets a client read the latest state';
}
