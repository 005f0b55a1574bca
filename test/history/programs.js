// What the random transactions do. Each program takes a Recorder and the run's Choices.

/** Small, so that sets are often full and inserts compete for the last place. */
const SET_ROWS_MAX = 3;

export class Choices {
  #random;
  #keyCount;

  constructor(random, keyCount) {
    this.#random = random;
    this.#keyCount = keyCount;
  }

  chance(probability) {
    return this.#random() < probability;
  }

  below(bound) {
    return Math.floor(this.#random() * bound);
  }

  oneOf(items) {
    return items[this.below(items.length)];
  }

  list() {
    return `list/${this.below(this.#keyCount)}`;
  }

  /** There are fewer sets than lists, since a phantom needs two transactions in the same one. */
  set() {
    return `set/${this.below(Math.ceil(this.#keyCount / 2))}/`;
  }

  scanOptions() {
    return { reverse: this.chance(0.5), limit: this.chance(0.4) ? 1 + this.below(2) : Infinity };
  }
}

/** Each read waits for the one before, so that the snapshot has to last over round trips. */
export async function readSeveral(recorder, choices) {
  for (let left = 2 + choices.below(3); left > 0; left--) await readOne(recorder, choices);
}

export function update(recorder, choices) {
  return choices.oneOf([appendToLists, appendToLists, changeSet])(recorder, choices);
}

function readOne(recorder, choices) {
  if (choices.chance(0.25)) return recorder.scan(choices.set(), choices.scanOptions());
  if (choices.chance(0.25)) return recorder.readMany([choices.list(), choices.list()]);
  return recorder.read(choices.list());
}

/** Reading one key and writing another is what write skew needs. */
async function appendToLists(recorder, choices) {
  for (let left = choices.below(3); left > 0; left--) await readOne(recorder, choices);
  for (let left = 1 + choices.below(2); left > 0; left--) await recorder.append(choices.list());
  if (choices.chance(0.3)) await readOne(recorder, choices);
}

/** Two inserts share no key, so only a check of the scanned range can set them against each other. */
async function changeSet(recorder, choices) {
  const prefix = choices.set();
  const options = choices.scanOptions();
  const rows = await recorder.scan(prefix, options);
  const hasRoom = rows.length < Math.min(SET_ROWS_MAX, options.limit);
  if (!hasRoom) recorder.delete(choices.oneOf(rows).key);
  // The digit scatters new rows among the old, on both sides of where a limited scan stops.
  if (hasRoom || choices.chance(0.2)) recorder.insert(`${prefix}${choices.below(10)}-`);
  if (choices.chance(0.3)) await recorder.scan(prefix, choices.scanOptions());
  if (choices.chance(0.2)) await recorder.append(choices.list());
}
