/** One line on standard error that is written over again, and only if that is a terminal. */

const REDRAW_MS = 100;
const ERASE_LINE = '\x1b[K';

export type OnProgress = (what: string, done: number, total: number) => void;

/** One for each of several jobs that run side by side. What is shown is their mean. */
export function shareProgress(onProgress: OnProgress, count: number): OnProgress[] {
  const fractions = Array<number>(count).fill(0);
  return fractions.map((_, job) => (what, done, total) => {
    fractions[job] = total === 0 ? 1 : done / total;
    onProgress(
      what,
      fractions.reduce((sum, each) => sum + each),
      count,
    );
  });
}

export async function withProgress<Result>(
  work: (onProgress: OnProgress) => Promise<Result>,
): Promise<Result> {
  let isShown = process.stderr.isTTY && process.env.TERM !== 'dumb';
  let dueMs = 0;
  try {
    return await work((what, done, total) => {
      if (!isShown || performance.now() < dueMs) return;
      dueMs = performance.now() + REDRAW_MS;
      const percent = total === 0 ? 100 : Math.floor((100 * done) / total);
      // The cursor goes back to the start, so that a warning takes the line's place.
      process.stderr.write(`${ERASE_LINE}${what}: ${percent}%\r`);
    });
  } finally {
    if (isShown) process.stderr.write(ERASE_LINE);
    isShown = false;
  }
}
