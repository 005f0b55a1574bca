// Rights as the manual words them: for one right and one key, the last grant or revocation that
// covers the key decides. The nodes keep a table of prefixes; this keeps the list of what was done.

export const RIGHT = { read: 1, write: 2, append: 4, log: 8, accounts: 16 };
const EACH_RIGHT = Object.values(RIGHT);

/** Keys here are the users' own, without the space byte. Each question can be put of a past version. */
export class RightsModel {
  #changesByHolder = new Map();

  constructor(founders) {
    for (const holder of founders) this.apply({ holder, rights: 31, prefix: '', isGrant: true }, 0);
  }

  apply(change, version) {
    const { holder } = change;
    this.#changesByHolder.set(holder, [...this.#changesOf(holder), { ...change, version }]);
  }

  allows(holder, right, key = '', asOf = Infinity) {
    const decides = ({ version, rights, prefix }) =>
      version <= asOf && rights & right && key.startsWith(prefix);
    return this.#changesOf(holder).findLast(decides)?.isGrant === true;
  }

  /** Rights can change only where a prefix starts or ends. No prefix of a run ends in byte 255. */
  allowsAll(holder, right, { gte, lt }, asOf) {
    const edges = this.#prefixesOf(holder)
      .filter((prefix) => prefix !== '')
      .flatMap((prefix) => [
        prefix,
        prefix.slice(0, -1) + String.fromCharCode(prefix.at(-1).charCodeAt(0) + 1),
      ]);
    const inside = edges.filter((edge) => gte < edge && (lt === undefined || edge < lt));
    return [gte, ...inside].every((key) => this.allows(holder, right, key, asOf));
  }

  holdsAny(holder, asOf) {
    return this.#prefixesOf(holder).some((key) =>
      EACH_RIGHT.some((right) => this.allows(holder, right, key, asOf)),
    );
  }

  isSoAlready({ holder, rights, prefix, isGrant }) {
    const keys = [prefix, ...this.#prefixesOf(holder).filter((key) => key.startsWith(prefix))];
    return EACH_RIGHT.filter((right) => rights & right).every((right) =>
      keys.every((key) => this.allows(holder, right, key) === isGrant),
    );
  }

  #changesOf(holder) {
    return this.#changesByHolder.get(holder) ?? [];
  }

  #prefixesOf(holder) {
    return this.#changesOf(holder).map(({ prefix }) => prefix);
  }
}
