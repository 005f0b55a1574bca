// Listens to one life of a correct replica. It holds every value that the replica sends against the
// model, whether or not a client goes on to use it. From what is fetched and what is not, it also tells
// when one of the executions of Sciascia and Pedone, "RAM-DUR", section 4.1, has come about.

import { SALT_BYTES, valueDigest } from '../../../dist/client/protocol/digest.js';
import { Reply, Request } from '../../../dist/client/protocol/generated/wire.js';
import { decodeHeader } from '../../../dist/client/protocol/header.js';
import { decodeEntry } from '../../../dist/client/protocol/transaction.js';
import { toByteString } from '../../../dist/crypto/bytes.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';
import { USER } from '../model/ledger.js';

export class Inspector {
  #world;
  #machine;
  /** Orders the arrival of requests and the starts and ends of fetches. */
  #step = 0;
  /** By digest, the last fetch of a value to have ended. */
  #fetches = new Map();
  /** The values that had been in the cache, and were found to be gone. */
  #losses = [];

  constructor(world, machine) {
    this.#world = world;
    this.#machine = machine;
  }

  listenAt(port, upstream) {
    const fetch = upstream.values.bind(upstream);
    upstream.values = (entries) => this.#watchFetch(entries, fetch);
    const withClient = () => {
      const requests = new Map();
      return {
        fromClient: (frame, pass) => {
          const request = Request.decode(frame);
          requests.set(request.id, { request, askedAt: ++this.#step });
          if (request.values?.entries.some(({ version }) => version > this.#machine.lastVersion))
            this.#count('caching 1: owner asked for a version that it has not reached');
          pass(frame);
        },
        toClient: (frame, pass) => {
          const reply = Reply.decode(frame);
          if (requests.has(reply.id)) this.#inspect(requests.get(reply.id), reply);
          requests.delete(reply.id);
          pass(frame);
        },
      };
    };
    return tamperWith(port, { withClient });
  }

  async #watchFetch(entries, fetch) {
    const before = this.#machine.lastVersion;
    for (const entry of entries)
      if (this.#fetches.has(entry.digest)) this.#losses.push({ ...entry, seenAt: ++this.#step });
    const values = await fetch(entries);
    for (const { key, version, digest } of entries.filter((each) => values.has(each.digest))) {
      const writes = this.#world.auditor.past.historyOf(key.slice(1));
      const next = writes.find((write) => write.version > version)?.version;
      if (next > before && next <= this.#machine.lastVersion)
        this.#count('caching 2: write passed during a fetch');
      this.#fetches.set(digest, { endedAt: ++this.#step, wasOld: next <= before });
    }
    return values;
  }

  #inspect({ request, askedAt }, { read, feed, follow, values }) {
    const { replica, plan, name } = this.#machine;
    if (replica?.state.cache.bytes > plan.cacheBytes)
      this.#world.fail(`${name}'s cache is over its budget`);
    if (read) this.#inspectRows(request, read, askedAt);
    for (const write of (feed ?? follow)?.blocks.flatMap(({ writes }) => writes) ?? []) {
      if (!(write.value?.length > 0)) continue;
      const entry = { key: toByteString(write.key), version: write.version };
      this.#check(feed ? 'feed' : 'follow', entry, write.value);
    }
    values?.values.forEach((value, index) =>
      this.#check('values', decodeEntry(request.values.entries[index]), value),
    );
  }

  #inspectRows(request, { snapshot, leaves, values }, askedAt) {
    const { cluster, watchman } = this.#world;
    const { height, roster } = snapshot
      ? decodeHeader(cluster.group, snapshot.header)
      : (request.read ?? request.copy);
    if (snapshot && height < watchman.headers.length - 1)
      this.#count('replica served a snapshot that is not the newest');
    if (roster > 0) this.#count('replica crossed a change of members');
    const entries = new Map(leaves.map(decodeEntry).map((entry) => [entry.digest, entry]));
    for (const value of values) {
      if (request.copy && value.length === 0) continue;
      const entry = entries.get(valueDigest(value));
      if (entry === undefined) return this.#fail('that is of no row in its proof');
      this.#check(request.copy ? 'copy' : 'read', entry, value, height);
      const fetch = this.#fetches.get(entry.digest);
      if (fetch?.endedAt < askedAt) this.#onHit(entry, fetch);
    }
  }

  /** The value has been in the cache ever since that fetch. */
  #onHit({ key, version }, { endedAt, wasOld }) {
    if (wasOld) this.#count('caching 3: old version cached while the replica was ahead');
    const isOfNewer = (loss) => loss.key === key && loss.version > version;
    if (this.#losses.some((loss) => isOfNewer(loss) && loss.seenAt > endedAt))
      this.#count('caching 4: version dropped while an older one stayed');
  }

  /** With a `height`, it must also be the version that this snapshot has. */
  #check(kind, { key, version }, salted, height) {
    if (!key.startsWith(USER)) return;
    const writes = this.#world.auditor.past.historyOf(key.slice(1), height);
    const write =
      height === undefined ? writes.find((each) => each.version === version) : writes.at(-1);
    this.#count(`replica's value checked: ${kind}`);
    if (write?.version !== version || write.value !== toByteString(salted.subarray(SALT_BYTES)))
      this.#fail(`of ${key.slice(1)} that is not the model's, in answer to a ${kind}`);
  }

  #fail(which) {
    this.#world.fail(`${this.#machine.name} sent a value ${which}`);
  }

  #count(name) {
    this.#world.counters.add(name);
  }
}
