/** A line that counts rows, rewritten in place. Only a terminal gets it. */

const REDRAW_MS = 100;

export class Progress {
  readonly #activity: string;
  readonly #total: number | undefined;
  #rows = 0;
  #drawnAtMs = -Infinity;
  #width = 0;

  /** The line is gone by the time that `work` ends, however it does. */
  static async during<Result>(
    activity: string,
    total: number | undefined,
    work: (progress: Progress) => Promise<Result>,
  ): Promise<Result> {
    const progress = new Progress(activity, total);
    try {
      return await work(progress);
    } finally {
      if (progress.#width > 0) progress.#draw('');
    }
  }

  private constructor(activity: string, total: number | undefined) {
    this.#activity = activity;
    this.#total = total;
  }

  add(rows: number): void {
    this.#rows += rows;
    if (!process.stderr.isTTY || performance.now() - this.#drawnAtMs < REDRAW_MS) return;
    this.#drawnAtMs = performance.now();
    const [done, total] = [this.#rows.toLocaleString('en-US'), this.#total];
    const count =
      total === undefined
        ? `${done} rows`
        : `${done} of ${total.toLocaleString('en-US')} rows (${Math.floor((100 * this.#rows) / total)}%)`;
    this.#draw(`${this.#activity}: ${count}`);
  }

  /** The cursor goes back to the margin, so that a warning takes the line's place. */
  #draw(text: string): void {
    process.stderr.write(`${text.padEnd(this.#width)}\r`);
    this.#width = text.length;
  }
}

export function countRows(count: number): string {
  return `${count} ${count === 1 ? 'row' : 'rows'}`;
}
