/** How often each notable thing happened, which shows that a clean run was not an empty one. */
export class Counters {
  counts = {};

  add(name, count = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + count;
  }
}
