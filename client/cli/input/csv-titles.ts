/**
 * Tells titles and notes from the row that names a table's columns. In doubt the first row is the
 * header: that ends in an error about a ragged row, whereas a wrong guess would drop rows.
 */

import { foldName } from './columns.js';

const TITLE_ROWS_MAX = 30;
const NUMBER = /^[-+(]?\p{Sc}?\d[\d.,:/ -]*\)?$/u;
const YEAR = /^(19|20)\d\d$/;

export interface SampleRow {
  readonly cells: readonly string[];
  readonly line: number;
  /** Whether the row above is empty. */
  readonly followsGap: boolean;
}

export function filledCells(cells: readonly string[]): string[] {
  return cells.map((cell) => cell.trim()).filter((cell) => cell !== '');
}

export function hasNames({ cells }: SampleRow, wanted: readonly string[]): boolean {
  const names = cells.map(foldName);
  return wanted.length > 0 && wanted.every((name) => names.includes(foldName(name)));
}

/** Returns the header's index among rows that are not empty. */
export function findHeader(
  rows: readonly SampleRow[],
  delimiter: string,
  wanted: readonly string[],
): number {
  const candidates = rows.slice(0, TITLE_ROWS_MAX + 1);
  const likeliest = candidates.findLastIndex(
    (row, index) =>
      index === 0 || startsTable(rows.slice(0, index), row, rows.slice(index + 1), delimiter),
  );
  // One name could also be a cell in the midst of the table. Several are proof enough.
  const named = candidates.flatMap((row, index) => {
    const isWidest = rows
      .slice(0, index)
      .every((above) => isComment(above) || widthOf(above) < widthOf(row));
    const standsOut = row.followsGap || isWidest;
    return hasNames(row, wanted) && (standsOut || wanted.length > 1) ? index : [];
  });
  return named.includes(likeliest) ? likeliest : (named[0] ?? Math.max(likeliest, 0));
}

/** Whether what stands above the header may belong to a table, as in a sorted sheet or two joined files. */
export function mayBeData(row: SampleRow, header: SampleRow, wanted: readonly string[]): boolean {
  if (hasNames(row, wanted) && widthOf(row) > 1) return true;
  const isAsWide = row.cells.length === header.cells.length && !isTitle(row, header);
  return isAsWide && !isComment(row) && row.cells.some((cell) => /\d/.test(cell));
}

function startsTable(
  above: readonly SampleRow[],
  header: SampleRow,
  below: readonly SampleRow[],
  delimiter: string,
): boolean {
  if (!above.every((row) => isTitle(row, header))) return false;
  const fitting = below.filter(({ cells }) => cells.length === header.cells.length);
  if (2 * fitting.length < below.length) return false;
  const areTitlesPlain = above.every((row) => isComment(row) || widthOf(row) === 1);
  if (areTitlesPlain && header.followsGap) return true;
  if (below.length === 0 || !looksLikeNames(header, delimiter)) return false;
  // A row of several cells may also be a header that lacks a name.
  const hasNumbers = fitting.some(({ cells }) => filledCells(cells).some(isNumber));
  return areTitlesPlain || header.followsGap || hasNumbers;
}

/** A title is narrower than the header. Spreadsheets pad it, and then most of its cells are empty. */
function isTitle(row: SampleRow, header: SampleRow): boolean {
  if (row.cells.length === header.cells.length) return 2 * widthOf(row) <= widthOf(header);
  return isComment(row) || widthOf(row) < widthOf(header);
}

function looksLikeNames({ cells }: SampleRow, delimiter: string): boolean {
  const names = filledCells(cells);
  const hasOtherDelimiter = (name: string): boolean =>
    /[,;\t]/.test(name.replaceAll(delimiter, ''));
  return (
    !names.every(isNumber) &&
    names.every((name) => (YEAR.test(name) || !isNumber(name)) && !hasOtherDelimiter(name))
  );
}

function isNumber(cell: string): boolean {
  return NUMBER.test(cell);
}

function isComment({ cells }: SampleRow): boolean {
  return /^#[# ]/.test(cells[0] ?? '');
}

function widthOf({ cells }: SampleRow): number {
  return filledCells(cells).length;
}
