/** The first row of a table, which names its columns. */

import { invalidInput, quote } from '../../protocol/errors.js';

const NAMES_LISTED_MAX = 20;
const OTHER_DELIMITER = /[;\t|]/;
const HEADER_REMEDY = "the file must start with a row of the columns' names";

/** Returns the names, trimmed. Other formats also parse as CSV, but as nonsense, and end here. */
export function parseHeader(cells: readonly string[]): string[] {
  const names = cells.map((cell) => cell.trim());
  const [first = ''] = names;
  if (/^sep=.?$/i.test(first)) throw invalidInput(`remove the "sep=" line; ${HEADER_REMEDY}`);
  if (/^(\{|\[[[{]?$|\[[[{]|<[?!])/.test(first)) {
    throw invalidInput('this looks like JSON or markup, not CSV; save the table as CSV');
  }
  // A name may hold another delimiter, but one that splits the row finer than commas do is no accident.
  const others = names.join('').split(OTHER_DELIMITER).length - 1;
  if (others >= Math.max(1, names.length - 1)) {
    const delimiter = OTHER_DELIMITER.exec(names.join(''))?.[0] ?? '';
    throw invalidInput(
      `the columns are separated by ${quote(delimiter)}; save the file with commas between them`,
    );
  }

  const earlier = new Set<string>();
  for (const [index, name] of names.entries()) {
    if (name === '') throw invalidInput(`column ${index + 1} has no name; ${HEADER_REMEDY}`);
    if (earlier.has(name)) throw invalidInput(`two columns are named ${quote(name)}; rename one`);
    earlier.add(name);
  }
  return names;
}

export function indexOfColumn(names: readonly string[], wanted: string): number {
  const index = names.indexOf(wanted.trim());
  if (index >= 0) return index;
  const listed = names.slice(0, NAMES_LISTED_MAX).map(quote).join(', ');
  const more =
    names.length > NAMES_LISTED_MAX ? ` and ${names.length - NAMES_LISTED_MAX} more` : '';
  throw invalidInput(`there is no column ${quote(wanted)}; choose one of ${listed}${more}`);
}
