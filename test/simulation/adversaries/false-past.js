import { Reply, Request } from '../../../dist/client/protocol/generated/wire.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';

/** Orders honestly, and lies about the log with genuine pieces of it. `ask` changes what it is asked. */
export function falsePast({ report }, { random }) {
  const liesAboutFeed = [
    { ask: (feed) => (feed.start = Math.min(feed.start + 1, feed.end || Infinity)) },
    { ask: (feed) => (feed.start = Math.max(1, feed.start - 1)) },
    { ask: (feed) => (feed.end = feed.start) },
    { ask: (feed) => (feed.ranges = feed.ranges.slice(1)) },
    { tell: ({ feed }) => feed.blocks.splice(0, 1) },
    { tell: ({ feed }) => feed.blocks.length > 2 && feed.blocks.splice(1, 1, feed.blocks[0]) },
    { tell: ({ feed }) => (feed.blocks = []) },
    { tell: (reply) => Object.assign(reply, { feed: undefined, refusal: 'pruned' }) },
  ];
  const liesAboutOutcomes = [{ never: true }, {}, { below: 1 }].map((search) => ({
    tell: (reply) => (reply.search = { never: false, below: 0, ...search }),
  }));
  /** By key, the first version that it served, with its value and the block from which the log shows it. */
  const served = new Map();
  const liesAboutValues = [
    { tell: ({ read }) => (read.values[0] = Buffer.concat([read.values[0], Buffer.from('!')])) },
    { tell: serveOverwritten },
    { tell: serveOverwritten },
  ];

  function serveOverwritten({ read }) {
    read.leaves.forEach((leaf, index) => {
      const name = leaf.key.join();
      const first = served.get(name) ?? { leaf, value: read.values[index], start: read.logStart };
      served.set(name, first);
      [read.leaves[index], read.values[index]] = [first.leaf, first.value];
      read.logStart = Math.min(read.logStart, first.start);
    });
  }

  function withClient() {
    const lies = new Map();
    // A lie about a value holds only if the log behind it is true.
    const liesInFeed = random.chance(0.6);
    return {
      fromClient(frame, pass) {
        const request = Request.decode(frame);
        const { id, feed, search, read } = request;
        const choices =
          (feed && (liesInFeed || feed.inFull) && liesAboutFeed) ||
          (search && liesAboutOutcomes) ||
          (read?.byLog && liesAboutValues);
        if (!choices || random.chance(0.2)) return pass(frame);
        const { ask, tell } = random.pick(choices);
        report();
        ask?.(feed);
        if (tell) lies.set(id, tell);
        pass(Request.encode(request));
      },
      toClient(frame, pass) {
        if (lies.size === 0) return pass(frame);
        const reply = Reply.decode(frame);
        const tell = lies.get(reply.id);
        lies.delete(reply.id);
        if (reply.feed || reply.search || reply.read?.logStart) tell?.(reply);
        pass(Reply.encode(reply));
      },
    };
  }
  return (network) => tamperWith(network, { withClient });
}
