/** Prints rows for a person to read. Other parties wrote some cells, so none can leave its line. */

import { escapeControls, print } from '../output.js';

/** Rows that are aligned at once. A column never narrows, but a later page may widen it. */
const PAGE_ROWS = 1000;

export interface Column<Row> {
  readonly heading?: string;
  readonly isNumber?: boolean;
  readonly cellOf: (row: Row) => string;
}

export async function printColumns<Row>(
  columns: readonly Column<Row>[],
  rows: AsyncIterable<Row> | Iterable<Row>,
): Promise<void> {
  const headings = columns.flatMap(({ heading }) => heading ?? []);
  let page = headings.length > 0 ? [headings] : [];
  let widths = columns.map(() => 0);

  function printPage(): Promise<void> {
    widths = widths.map((width, column) =>
      Math.max(width, ...page.map((cells) => cells[column]?.length ?? 0)),
    );
    const pad = (cell: string, column: number): string =>
      cell[columns[column]?.isNumber ? 'padStart' : 'padEnd'](widths[column] ?? 0);
    const lines = page.map((cells) => `${cells.map(pad).join('  ').trimEnd()}\n`);
    page = [];
    return print(lines.join(''));
  }

  for await (const row of rows) {
    page.push(columns.map(({ cellOf }) => escapeControls(cellOf(row))));
    if (page.length === PAGE_ROWS) await printPage();
  }
  await printPage();
}
