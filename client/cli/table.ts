/** Columns that line up, under their headings. Those named in `numberHeadings` align to the right. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly string[])[],
  numberHeadings: readonly string[] = [],
): string {
  const lines = [headings, ...rows];
  const columns = headings.map((heading, column) => {
    const cells = lines.map((cells) => cells[column] ?? '');
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    const isNumber = numberHeadings.includes(heading);
    return cells.map((cell) => (isNumber ? cell.padStart(width) : cell.padEnd(width)));
  });
  const textOf = (line: number): string => columns.map((cells) => cells[line]).join('  ');
  return lines.map((_, line) => `${textOf(line).trimEnd()}\n`).join('');
}
