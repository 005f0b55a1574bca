/** Prints rows for a person to read. Other parties wrote some cells, so none can leave its line. */

import { escapeControls, print } from '../output.js';
import { alignedLines } from '../table.js';

/** Rows that are aligned at once. A statement may be longer than memory. */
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
  const headings = columns.map(({ heading = '' }) => heading);
  const areNumbers = columns.map(({ isNumber = false }) => isNumber);
  let page: string[][] = [];
  let needsHeadings = headings.some((heading) => heading !== '');

  function printPage(): Promise<void> {
    // The headings set the least widths of every page, and are shown above the first.
    const lines = alignedLines([headings, ...page], areNumbers).slice(needsHeadings ? 0 : 1);
    page = [];
    needsHeadings = false;
    return print(lines.join(''));
  }

  for await (const row of rows) {
    page.push(columns.map(({ cellOf }) => escapeControls(cellOf(row))));
    if (page.length === PAGE_ROWS) await printPage();
  }
  await printPage();
}
