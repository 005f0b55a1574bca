/** Reads a file of transfers, and finds every fault that shows without a node. */

import { invalidInput, quote } from '../../../protocol/errors.js';
import { findDelimiter } from '../../import/csv-records.js';
import { type RowMaker, readTable } from '../../import/table.js';
import { warn } from '../../output.js';
import { type SourceLine, invalidLine } from '../../source-line.js';
import { type IdentifiedTransfer, checkTransfer } from '../transfer-id.js';

/** The rows are held in memory, so that those sent are those checked, whatever becomes of the file. */
const ROWS_MAX = 1_000_000;
const REQUIRED_COLUMNS = ['id', 'from', 'to', 'amount'];
const COLUMNS = [...REQUIRED_COLUMNS, 'memo'];
/** What a spreadsheet makes of a long number. As an id it would be new, and pay a second time. */
const ROUNDED_NUMBER = /^\d([.,]\d+)?E\+\d+$/i;
/** Where cells are separated by semicolons, a comma marks decimals, and a point may mark thousands. */
const MAY_BE_THOUSANDS = /^[1-9]\d{0,2}\.\d{3}$/;

export type TransferRow = IdentifiedTransfer & { readonly place: SourceLine };

export async function readTransfers(path: string): Promise<TransferRow[]> {
  const rows: TransferRow[] = [];
  const lineOfId = new Map<string, number>();
  const delimiter = await findDelimiter(path);
  for await (const row of readTable(path, (names) => transferMaker(names, delimiter), delimiter)) {
    const { id, from, place } = row;
    if (rows.length === ROWS_MAX) {
      throw invalidLine(place, 'the file is past the limit of a million rows; split it');
    }
    const key = `${from}\0${id}`;
    const earlier = lineOfId.get(key);
    if (earlier !== undefined) {
      throw invalidLine(
        place,
        `${quote(from)} uses the id ${quote(id)} on line ${earlier} too; give each transfer its own id, or remove the copy`,
      );
    }
    lineOfId.set(key, place.line);
    rows.push(row);
  }
  return rows;
}

function transferMaker(names: readonly string[], delimiter: string): RowMaker<IdentifiedTransfer> {
  const columns = checkColumns(names);
  return (cells) => {
    const required = (column: string): string => {
      const cell = cells[columns.indexOf(column)]?.trim();
      if (cell) return cell;
      throw invalidInput(`the column "${column}" is empty; fill it in, or remove the row`);
    };
    const transfer = {
      id: required('id'),
      from: required('from'),
      to: required('to'),
      amount: required('amount'),
      memo: cells[columns.indexOf('memo')]?.trim(),
    };
    if (ROUNDED_NUMBER.test(transfer.id)) {
      throw invalidInput(
        `the id ${quote(transfer.id)} is a number that a spreadsheet has rounded; restore it, and format the column as text`,
      );
    }
    if (delimiter === ';' && MAY_BE_THOUSANDS.test(transfer.amount)) {
      throw invalidInput(
        `the point in ${quote(transfer.amount)} may mark thousands; if so leave it out, and if not save the file with commas between the columns`,
      );
    }
    checkTransfer(transfer);
    return transfer;
  };
}

/** Returns the names in lower case. */
function checkColumns(names: readonly string[]): string[] {
  const columns = names.map((name) => name.toLowerCase());
  const missing = REQUIRED_COLUMNS.find((column) => !columns.includes(column));
  if (missing !== undefined) {
    throw invalidInput(
      `there is no column "${missing}"; the first row must name the columns id, from, to, amount and, if wanted, memo`,
    );
  }
  const twice = COLUMNS.find((column) => columns.indexOf(column) !== columns.lastIndexOf(column));
  if (twice !== undefined) throw invalidInput(`two columns are named "${twice}"; rename one`);

  const [unused, ...others] = names.filter((name) => !COLUMNS.includes(name.toLowerCase()));
  if (unused !== undefined) {
    const more = others.length > 0 ? `, nor are ${others.length} more` : '';
    warn(`the column ${quote(unused)} is not used${more}`);
  }
  return columns;
}
