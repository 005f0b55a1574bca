// Every committed write to a user's key, in order. It is taken from the transactions as they were
// signed, and not from what the nodes say that they wrote.

export class PastModel {
  /** Each as `watch` should give it, but for the cursor. */
  changes = [];

  add(writes, stamp) {
    for (const { key, value = null } of writes.toSorted((a, b) => (a.key < b.key ? -1 : 1)))
      this.changes.push({ key: key.slice(1), value, ...stamp });
  }

  historyOf(key, height = Infinity) {
    return this.changes.filter((change) => change.key === key && change.height <= height);
  }

  /** Undefined if the key is absent from that snapshot. */
  entryAt(key, height) {
    const { value = null, version } = this.historyOf(key, height).at(-1) ?? {};
    return value === null ? undefined : { key, value, version };
  }

  scanAt(prefix, height) {
    const keys = new Set(
      this.changes.map(({ key }) => key).filter((key) => key.startsWith(prefix)),
    );
    return [...keys].sort().flatMap((key) => this.entryAt(key, height) ?? []);
  }
}
