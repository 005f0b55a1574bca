/** Rows that each hold a number, and what the acknowledged commits should have made of them. */

import { createHash } from 'node:crypto';
import { itemAt } from '../../../crypto/assert.js';
import { type Row, type Target, inChunks } from '../targets/target.js';

export interface TableShape {
  readonly prefix: string;
  readonly rows: number;
  /** Shorter values are filled up to this. */
  readonly valueBytes?: number;
  readonly initial?: number;
  /** Whether rows with neighbouring indexes lie far apart. */
  readonly isScattered?: boolean;
}

/** Text that does not compress. */
const FILLER = createHash('shake128', { outputLength: 2 ** 17 }).digest('base64');
const FILLER_STARTS = 2 ** 17;
/** Odd, so that multiplying by it permutes the 32-bit numbers. */
const SCATTER = 2_654_435_761;
const LOADED_AT_ONCE = 4;
const LOADED_BYTES = 500_000;
const PAGE_ROWS = 1000;

export class Table {
  /** The calls of `update` that ended, and the runs that they took, those after conflicts included. */
  updates = 0;
  attempts = 0;
  /** How many rows have been loaded, or handed to an insert. */
  rows = 0;

  readonly #shape: Required<TableShape>;
  /** A right total would hide an update that was lost whole or applied twice. These do not. */
  readonly #updated = new Map<string, number>();
  /** Of blind writes that overlapped, any may be the last. */
  readonly #overwritten = new Map<string, { number: number; endedAt: number }[]>();
  #clock = 0;

  constructor(shape: TableShape) {
    this.#shape = { valueBytes: 0, initial: 0, isScattered: false, ...shape };
  }

  keyOf(index: number): string {
    const { prefix, isScattered } = this.#shape;
    const [place, digits] = isScattered ? [Math.imul(index, SCATTER) >>> 0, 10] : [index, 8];
    return prefix + String(place).padStart(digits, '0');
  }

  async load(target: Target): Promise<void> {
    const rowsMax = Math.min(target.putRowsMax, Math.ceil(LOADED_BYTES / this.#shape.valueBytes));
    const chunks = inChunks(this.#unloadedRows(), rowsMax);
    const keepBusy = async (): Promise<void> => {
      for (const chunk of chunks) await target.put(chunk);
    };
    await Promise.all(Array.from({ length: LOADED_AT_ONCE }, keepBusy));
  }

  async read(target: Target, indexes: readonly number[]): Promise<void> {
    const values = await target.read(indexes.map((index) => this.keyOf(index)));
    if (values.includes(undefined)) throw new Error('a row that was written is absent');
  }

  async scan(target: Target, index: number, limit: number): Promise<void> {
    const gte = this.keyOf(index);
    const [first] = await target.scan({ gte, lt: this.#end, limit, isFresh: false });
    if (first?.[0] !== gte) throw new Error('a scan skipped a row that was written');
  }

  /** `change` gives what to add to each row, or undefined for one that is only read. */
  async update(
    target: Target,
    indexes: readonly number[],
    change: (numbers: number[]) => readonly (number | undefined)[],
  ): Promise<void> {
    const keys = indexes.map((index) => this.keyOf(index));
    let addends: readonly (number | undefined)[] = [];
    await target.update(keys, (values) => {
      this.attempts++;
      const numbers = values.map((value) => parseInt(value ?? ''));
      addends = change(numbers);
      return addends.map((addend, place) =>
        addend === undefined
          ? undefined
          : this.#valueOf(itemAt(keys, place), itemAt(numbers, place) + addend),
      );
    });
    this.updates++;
    keys.forEach((key, place) => this.#updated.set(key, this.#sumOf(key) + (addends[place] ?? 0)));
  }

  /** Writes without reading. A row that is written so must never be updated too. */
  async overwrite(target: Target, index: number): Promise<void> {
    const [key, number] = [this.keyOf(index), ++this.#clock];
    await target.put([[key, this.#valueOf(key, number)]]);
    const rivals = this.#overwritten.get(key)?.filter(({ endedAt }) => endedAt > number) ?? [];
    this.#overwritten.set(key, [...rivals, { number, endedAt: ++this.#clock }]);
  }

  /** Resolves to the new row's index. */
  async insert(target: Target): Promise<number> {
    const index = this.rows++;
    await this.overwrite(target, index);
    return index;
  }

  /** The rows that are wrong, missing or surplus. Call it with nothing in flight. */
  async countWrong(target: Target): Promise<number> {
    let [found, wrong] = [0, 0];
    for (let gte = this.#shape.prefix; ;) {
      const page = await target.scan({
        gte,
        lt: this.#end,
        limit: PAGE_ROWS,
        isFresh: found === 0,
      });
      found += page.length;
      wrong += page.filter((row) => !this.#isRight(row)).length;
      if (page.length < PAGE_ROWS) return wrong + Math.abs(this.rows - found);
      gte = `${itemAt(page, PAGE_ROWS - 1)[0]}\0`;
    }
  }

  get #end(): string {
    return `${this.#shape.prefix}~`;
  }

  #sumOf(key: string): number {
    return this.#updated.get(key) ?? this.#shape.initial;
  }

  #isRight([key, value]: Row): boolean {
    const possible = this.#overwritten.get(key) ?? [{ number: this.#sumOf(key) }];
    return possible.some(({ number }) => value === this.#valueOf(key, number));
  }

  *#unloadedRows(): Generator<Row> {
    while (this.rows < this.#shape.rows) {
      const key = this.keyOf(this.rows++);
      yield [key, this.#valueOf(key, this.#shape.initial)];
    }
  }

  #valueOf(key: string, number: number): string {
    const { prefix, valueBytes } = this.#shape;
    const text = String(number);
    if (text.length >= valueBytes) return text;
    const start =
      (Math.imul(Number(key.slice(prefix.length)) + number, SCATTER) >>> 0) % FILLER_STARTS;
    return `${text} ${FILLER.slice(start, start + valueBytes - text.length - 1)}`;
  }
}
