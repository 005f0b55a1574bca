/** Level's iterator over scans of one snapshot. Each seek starts another scan. */

import { AbstractIterator } from 'abstract-level';
import { throwAsLevelError } from './errors.js';
import type { Bound, Range } from './prefix.js';
import type { Rows } from './rows.js';

export class LevelIterator<Owner> extends AbstractIterator<Owner, Buffer, Buffer> {
  readonly #range: Range;
  readonly #scan: (range: Range) => Rows;
  #rows: Rows | undefined;
  /** A scan that has failed says next that it is done, which would pass for the end of the data. */
  #failure: { error: unknown } | undefined;

  constructor(db: Owner, options: object, range: Range, scan: (range: Range) => Rows) {
    super(db, options);
    this.#range = range;
    this.#scan = scan;
    this.#rows = scan(range);
  }

  async _next(): Promise<[Buffer, Buffer] | undefined> {
    try {
      if (this.#failure === undefined) return (await this.#rows?.next())?.value;
    } catch (error) {
      this.#failure = { error };
    }
    return throwAsLevelError(this.#failure.error);
  }

  /** As in LevelDB's binding, a target outside the range ends the iterator. */
  _seek(target: Buffer): void {
    const range = this.#range;
    const isInside = (bound: Bound | undefined, side: 1 | -1): boolean =>
      bound === undefined || side * target.compare(bound.key) >= (bound.isIncluded ? 0 : 1);
    const start = {
      [range.reverse ? 'upper' : 'lower']: { key: Buffer.from(target), isIncluded: true },
    };
    const isInRange = isInside(range.lower, 1) && isInside(range.upper, -1);
    this.#rows = isInRange ? this.#scan({ ...range, ...start }) : undefined;
    this.#failure = undefined;
  }
}
