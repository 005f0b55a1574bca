// Decides whether edges leave room for a serial order, and finds a short cycle if they do not.

/**
 * Returns `{ cycle }`, as a list of edges, or else `{ precedes }`, which tells whether one point
 * comes before another in every order that the edges allow.
 *
 * An absence is settled once the other edges rule out one of its two explanations. One that stays
 * open is ignored: guessing could accuse a valid history, and trying both is exponential.
 */
export function solve(points, edges, absences) {
  const outgoing = points.map(() => []);
  for (const edge of edges) outgoing[edge.from.index].push(edge);

  for (let open = absences; ;) {
    const sorted = sortTopologically(outgoing);
    if (sorted.length < points.length) return { cycle: shortestCycle(outgoing, new Set(sorted)) };
    const precedes = reachability(outgoing, sorted);

    let hasGrown = false;
    open = open.filter((absence) => {
      const { reader, inserter, deleter } = absence;
      if (precedes(reader, inserter) || precedes(deleter, reader)) return false;
      const edge = forcedEdge(absence, precedes);
      if (edge === undefined) return true;
      outgoing[edge.from.index].push(edge);
      hasGrown = true;
      return false;
    });
    if (!hasGrown) return { precedes };
  }
}

function forcedEdge({ reader, inserter, deleter, key }, precedes) {
  if (precedes(reader, deleter)) return { from: reader, to: inserter, type: 'read-write', key };
  if (precedes(inserter, reader)) return { from: deleter, to: reader, type: 'write-read', key };
  return undefined;
}

/** Kahn's algorithm. It leaves out the points that lie on a cycle or after one. */
function sortTopologically(outgoing) {
  const waitingFor = outgoing.map(() => 0);
  for (const edges of outgoing) for (const { to } of edges) waitingFor[to.index]++;
  const sorted = [...outgoing.keys()].filter((index) => waitingFor[index] === 0);
  for (const index of sorted) {
    for (const { to } of outgoing[index]) if (--waitingFor[to.index] === 0) sorted.push(to.index);
  }
  return sorted;
}

/** For each point, one bit for each point that it leads to. */
function reachability(outgoing, sorted) {
  const words = Math.ceil(outgoing.length / 32);
  const bits = new Int32Array(outgoing.length * words);
  const leadsTo = (from, to) => (bits[from * words + (to >> 5)] & (1 << (to & 31))) !== 0;
  for (const from of sorted.toReversed()) {
    for (const edge of outgoing[from]) {
      const to = edge.to.index;
      if (leadsTo(from, to)) continue;
      bits[from * words + (to >> 5)] |= 1 << (to & 31);
      for (let word = 0; word < words; word++) bits[from * words + word] |= bits[to * words + word];
    }
  }
  return (first, second) => leadsTo(first.index, second.index);
}

function shortestCycle(outgoing, acyclic) {
  let shortest;
  for (const start of outgoing.keys()) {
    if (acyclic.has(start)) continue;
    shortest = cycleThrough(start, outgoing, shortest?.length ?? Infinity) ?? shortest;
  }
  return shortest;
}

/** A breadth-first search for a way back to `start` of fewer than `bound` edges. */
function cycleThrough(start, outgoing, bound) {
  const paths = new Map([[start, []]]);
  for (const [index, path] of paths) {
    if (path.length + 1 >= bound) break;
    for (const edge of outgoing[index]) {
      if (edge.to.index === start) return [...path, edge];
      if (!paths.has(edge.to.index)) paths.set(edge.to.index, [...path, edge]);
    }
  }
  return undefined;
}
