/** Keeps a suite's standard error out of the report. The array holds the current test's lines. */
export function catchWarnings() {
  const lines = [];
  const { write } = process.stderr;
  beforeEach(() => {
    lines.length = 0;
    process.stderr.write = (text) => {
      // At a terminal, progress comes this way too.
      if (text.endsWith('\n')) lines.push(text);
      return true;
    };
  });
  afterEach(() => (process.stderr.write = write));
  return lines;
}
