/** Columns that line up, under their headings. Those named in `numberHeadings` align to the right. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly string[])[],
  numberHeadings: readonly string[] = [],
): string {
  const areNumbers = headings.map((heading) => numberHeadings.includes(heading));
  return alignedLines([headings, ...rows], areNumbers).join('');
}

/** `areNumbers` has an item for each column. Each line comes with its end. */
export function alignedLines(
  lines: readonly (readonly string[])[],
  areNumbers: readonly boolean[],
): string[] {
  const columns = areNumbers.map((isNumber, column) => {
    const cells = lines.map((cells) => cells[column] ?? '');
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    return cells.map((cell) => (isNumber ? cell.padStart(width) : cell.padEnd(width)));
  });
  const textOf = (line: number): string => columns.map((cells) => cells[line]).join('  ');
  return lines.map((_, line) => `${textOf(line).trimEnd()}\n`);
}
