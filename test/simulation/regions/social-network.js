// The application of Sciascia, "High Performance Deferred Update Replication", section 6.8.1. A user's
// posts, producers (whom it follows) and consumers (who follow it) are in the partition of its home region.

import assert from 'node:assert/strict';
import { REGIONS } from './globe.js';

const [TIMELINE_SHARE, POST_SHARE] = [0.85, 0.075];
/** The shares of timelines and of follows that span two partitions. */
export const MIXES = {
  '0%': { timelines: 0, follows: 0 },
  // The paper's half of the follows is 3.75% of all transactions, and timelines make up the rest.
  '10%': { timelines: 0.0625 / TIMELINE_SHARE, follows: 0.5 },
  paper: { timelines: 1, follows: 0.5 },
};
const PRODUCERS = 4;
const POSTS_KEPT = 5;
const USERS_PER_TRANSACTION = 250;

const nameOf = (region, number) => `${REGIONS[region]}/${number}`;
const homeOf = (user) => user.split('/')[0];
const listAt = async (tx, key) => JSON.parse(await tx.get(key));

/** Every tenth user follows people abroad, and the others never do. */
export class SocialNetwork {
  #users;

  /** `users` is how many each region has. */
  constructor(users) {
    this.#users = users;
  }

  /** A user follows the next few by number, the first of them abroad if it is one who does so. */
  async populate(db, region) {
    const abroad = (home, number) => (home + 1 + ((number / 10) % 2)) % REGIONS.length;
    const linked = (number, step) =>
      Array.from({ length: PRODUCERS }, (_, index) => {
        const other = (number + step * (index + 1) + this.#users) % this.#users;
        const follower = step > 0 ? number : other;
        if (index > 0 || follower % 10 !== 0) return nameOf(region, other);
        const from = REGIONS.findIndex((_, home) => abroad(home, follower) === region);
        return nameOf(step > 0 ? abroad(region, follower) : from, other);
      });
    for (let first = 0; first < this.#users; first += USERS_PER_TRANSACTION) {
      await db.transact((tx) => {
        const end = Math.min(first + USERS_PER_TRANSACTION, this.#users);
        for (let number = first; number < end; number++) {
          const user = nameOf(region, number);
          tx.put(`${user}/posts`, '["hello"]');
          tx.put(`${user}/producers`, JSON.stringify(linked(number, 1)));
          tx.put(`${user}/consumers`, JSON.stringify(linked(number, -1)));
        }
      });
    }
  }

  /**
   * The next transaction of a user in this region. Every mix takes as much from `random`, so with one
   * seed all have the same kinds of transaction at the same times.
   */
  draw(region, mix, random) {
    const [kind, reach] = [random.fraction(), random.fraction()];
    const tens = 10 * random.integer(0, this.#users / 10 - 1);
    const [outgoing, homely] = [tens, tens + random.integer(1, 9)].map((n) => nameOf(region, n));
    const [other, away] = [random.integer(0, this.#users - 1), random.integer(1, 2)];
    if (kind < TIMELINE_SHARE) {
      const isGlobal = reach < mix.timelines;
      const run = (db) => timeline(db, isGlobal ? outgoing : homely, isGlobal);
      return { kind: 'timeline', isGlobal, run };
    }
    if (kind < TIMELINE_SHARE + POST_SHARE)
      return { kind: 'post', isGlobal: false, run: (db) => post(db, nameOf(region, other)) };
    const isGlobal = reach < mix.follows;
    const producer = nameOf((region + (isGlobal ? away : 0)) % REGIONS.length, other);
    const run = (db) => follow(db, isGlobal ? outgoing : homely, producer);
    return { kind: 'follow', isGlobal, run };
  }
}

async function timeline(db, user, isGlobal) {
  const { producers, posts } = await db.read(async (tx) => {
    const producers = await listAt(tx, `${user}/producers`);
    const posts = await Promise.all(producers.map((each) => listAt(tx, `${each}/posts`)));
    return { producers, posts: posts.flat() };
  });
  assert.ok(posts.length >= PRODUCERS);
  assert.equal(
    producers.some((each) => homeOf(each) !== homeOf(user)),
    isGlobal,
  );
}

function post(db, user) {
  return db.transact(async (tx) => {
    const posts = [...(await listAt(tx, `${user}/posts`)), 'news'.repeat(35)];
    tx.put(`${user}/posts`, JSON.stringify(posts.slice(-POSTS_KEPT)));
  });
}

function follow(db, user, producer) {
  const append = async (tx, key, item) =>
    tx.put(key, JSON.stringify([...(await listAt(tx, key)), item]));
  return db.transact((tx) =>
    Promise.all([
      append(tx, `${user}/producers`, producer),
      append(tx, `${producer}/consumers`, user),
    ]),
  );
}
