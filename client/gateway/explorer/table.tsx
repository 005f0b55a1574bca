import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Listing } from './api.js';
import { Awaited } from './parts.js';
import { grouped } from './values.js';

const ROWS_AT_FIRST = 25;

/** A `name` column wraps, and so does a `text` one, which is wider. */
export type Column<Row> = readonly [
  heading: string,
  cell: (row: Row) => ComponentChildren,
  kind?: 'number' | 'name' | 'text',
];

interface TableProps<Row> {
  readonly columns: readonly Column<Row>[];
  readonly of: Partial<Listing<Row>>;
  /** What it means that there are no rows. */
  readonly empty?: ComponentChildren;
}

export function Table<Row>({ columns, of: listing, empty }: TableProps<Row>): VNode {
  const { rows, showMore } = listing;
  if (rows === undefined) return <Awaited answer={listing} />;
  if (rows.length === 0) return <p class="empty">{empty}</p>;
  return (
    <>
      <table>
        <thead>
          <tr>
            {columns.map(([heading, , kind]) => (
              <th scope="col" class={kind}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr>
              {columns.map(([heading, cell, kind]) => (
                <td class={kind} data-heading={heading}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {showMore && (
        <footer>
          <span>The first {grouped(rows.length)}</span>
          <button type="button" onClick={showMore}>
            Show more
          </button>
        </footer>
      )}
    </>
  );
}

/** For rows that are all at hand, and may be thousands. */
export function LongTable<Row>(props: Omit<TableProps<Row>, 'of'> & { rows: Row[] }): VNode {
  const [limit, setLimit] = useState(ROWS_AT_FIRST);
  const showMore = props.rows.length > limit ? () => setLimit(2 * limit) : undefined;
  return <Table {...props} of={{ rows: props.rows.slice(0, limit), showMore }} />;
}
