// Who wrote what. Elements and rows are unique, so whatever a read shows names its writer.

export class Writes {
  /** key → element → { writer, run }. The run is all that the writer appended to that key. */
  #appends = new Map();
  /** key → { writer, value, deleters } */
  rows = new Map();

  constructor(transactions) {
    for (const writer of transactions) {
      const runs = new Map();
      for (const { type, key, element, value } of writer.operations) {
        if (type === 'insert') this.rows.set(key, { writer, value, deleters: [] });
        if (type !== 'append') continue;
        if (!runs.has(key)) runs.set(key, []);
        if (!this.#appends.has(key)) this.#appends.set(key, new Map());
        runs.get(key).push(element);
        this.#appends.get(key).set(element, { writer, run: runs.get(key) });
      }
    }
    for (const deleter of transactions) {
      for (const { type, key } of deleter.operations) {
        if (type === 'delete') this.rows.get(key)?.deleters.push(deleter);
      }
    }
  }

  get listKeys() {
    return [...this.#appends.keys()];
  }

  appendsTo(key) {
    return this.#appends.get(key) ?? new Map();
  }
}
