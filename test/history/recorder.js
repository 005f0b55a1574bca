// Lists and sets on top of one SDK transaction, with each operation noted in the history.

export class Recorder {
  #tx;
  #record;
  #valueBytes;
  #namesUsed = 0;

  /** It pads the values that it writes to `valueBytes`, with spaces that the history never sees. */
  constructor(tx, record, valueBytes = 0) {
    this.#valueBytes = valueBytes;
    this.#tx = tx;
    this.#record = record;
  }

  async read(key) {
    return this.#noteRead(key, await this.#tx.get(key));
  }

  async readMany(keys) {
    const values = await this.#tx.getMany(keys);
    keys.forEach((key, index) => this.#noteRead(key, values[index]));
  }

  /** Finds the lists by a scan. One that the scan leaves out is noted as empty if it is `expected`. */
  async readAll(prefix, expected) {
    const values = new Map(expected.map((key) => [key, undefined]));
    for await (const { key, value } of this.#tx.scan({ prefix })) values.set(key, value);
    for (const [key, value] of values) this.#noteRead(key, value);
  }

  async append(key) {
    const list = await this.read(key);
    const element = this.#uniqueName();
    this.#tx.put(key, [...list, element].join(' ').padEnd(this.#valueBytes));
    this.#record.operations.push({ type: 'append', key, element });
  }

  async scan(prefix, { reverse = false, limit = Infinity } = {}) {
    const rows = [];
    for await (const { key, value } of this.#tx.scan({ prefix, reverse, limit })) {
      rows.push({ key, value: value.trimEnd() });
    }
    this.#record.operations.push({ type: 'scan', prefix, reverse, limit, rows });
    return rows;
  }

  insert(prefix) {
    const value = this.#uniqueName();
    const key = prefix + value;
    this.#tx.put(key, value.padEnd(this.#valueBytes));
    this.#record.operations.push({ type: 'insert', key, value });
  }

  delete(key) {
    this.#tx.del(key);
    this.#record.operations.push({ type: 'delete', key });
  }

  #noteRead(key, value) {
    const list = value?.trimEnd().split(' ') ?? [];
    this.#record.operations.push({ type: 'read', key, list });
    return list;
  }

  #uniqueName() {
    return `${this.#record.id}.${this.#namesUsed++}`;
  }
}
