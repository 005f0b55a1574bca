/**
 * The state tree on disk, as pages of many nodes: one record for each node is what makes such
 * stores slow. A page never changes, is checked by its hash when loaded, and is cached within a
 * budget, so the state may be far larger than memory.
 */

import { LRUCache } from 'lru-cache';
import { valueDigest } from '../../client/protocol/digest.js';
import { INLINE_VALUE_BYTES_MAX } from '../../client/protocol/slice.js';
import { itemAt, unlessRejected } from '../../crypto/assert.js';
import { type Bytes, toBytes } from '../../crypto/bytes.js';
import {
  type Branch,
  type Entry,
  type Leaf,
  type PageLoader,
  type Stub,
  type TreeNode,
  createBranch,
  hashOf,
} from '../../crypto/tree/nodes.js';
import type { Journal } from './journal.js';
import type { StateKeys } from './keys.js';
import { decodePage, encodePage } from './page-codec.js';

/** Leaves and links in one page. In a large state each write loads, hashes and rewrites a whole one. */
const PAGE_SLOTS_MAX = 16;
/** A subtree this small joins the page above it, rather than make a page of its own. */
const PAGE_SLOTS_FEW = 4;
/** What a slot and its branch take in memory, beyond their bytes on disk. */
const SLOT_OVERHEAD_BYTES = 320;

/** A subtree whose top is not yet in a page. */
interface Part {
  readonly node: TreeNode;
  readonly slots: number;
  /** The level of the page that its top will be in, where pages of leaves alone have 1. */
  readonly level: number;
}

export class PageStore {
  nextPage = 1;
  readonly #journal: Journal;
  readonly #keys: StateKeys;
  readonly #cache: LRUCache<number, Leaf | Branch>;

  constructor(journal: Journal, keys: StateKeys, cacheBytes: number) {
    this.#keys = keys;
    this.#journal = journal;
    this.#cache = new LRUCache({ maxSize: cacheBytes });
  }

  readonly load: PageLoader = ({ page, hash }) => {
    const cached = this.#cache.get(page);
    // A page's hash does not cover the numbers in its links, so a damaged one may name another page.
    if (cached?.hash === hash) return cached;
    const bytes = this.#journal.get(this.#keys.page(page));
    const decoded = bytes && unlessRejected(() => decodePage(bytes));
    if (bytes === undefined || decoded === undefined)
      throw this.#journal.damage(`page ${page} is missing or does not decode`);
    const { root, slots } = decoded;
    if (root.hash !== hash || root.kind === 'stub')
      throw this.#journal.damage(`page ${page} does not match its hash`);
    this.#remember(page, root, slots, bytes.length);
    return root;
  };

  /** For a page that only old snapshots need, which would else stay until the cache is full. */
  evict(page: number): void {
    this.#cache.delete(page);
  }

  saltedValueOf(leaf: Leaf): Bytes {
    const value = leaf.value === undefined ? this.findValue(leaf) : toBytes(leaf.value);
    if (value !== undefined) return value;
    throw this.#journal.damage(`a value of version ${leaf.version} does not match its digest`);
  }

  /** Among those that have a record of their own. */
  findValue(entry: Entry): Bytes | undefined {
    const value = this.#journal.get(this.#keys.value(entry));
    return value && valueDigest(value) === entry.digest ? value : undefined;
  }

  /** Stores all of a sealed tree that is not yet in pages, from the leaves up. */
  store(root: TreeNode): Stub {
    const parts: Part[] = [];
    const pending = [{ node: root, isOpened: false }];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const { node, isOpened } = next;
      if (node.kind === 'stub') parts.push({ node, slots: 1, level: node.level + 1 });
      else if (node.kind === 'leaf')
        parts.push({ node: this.#withoutLargeValue(node), slots: 1, level: 1 });
      else if (isOpened) {
        const children = parts.splice(-2);
        parts.push(this.#join(node, itemAt(children, 0), itemAt(children, 1)));
      } else {
        pending.push(
          { node, isOpened: true },
          { node: node.right, isOpened: false },
          { node: node.left, isOpened: false },
        );
      }
    }
    return this.#writePage(itemAt(parts, 0));
  }

  /** Keeps the pages of one level apart, as a B-tree does, so that every key is few pages deep. */
  #join(branch: Branch, left: Part, right: Part): Part {
    const isLower = (part: Part, other: Part): boolean =>
      part.level < other.level && part.slots > PAGE_SLOTS_FEW;
    if (isLower(left, right)) left = this.#cut(left);
    else if (isLower(right, left)) right = this.#cut(right);
    if (left.slots + right.slots > PAGE_SLOTS_MAX)
      [left, right] = [this.#cut(left), this.#cut(right)];
    return {
      node: createBranch(branch.bit, left.node, right.node, branch.hash),
      slots: left.slots + right.slots,
      level: Math.max(left.level, right.level),
    };
  }

  #cut(part: Part): Part {
    return part.slots === 1
      ? part
      : { node: this.#writePage(part), slots: 1, level: part.level + 1 };
  }

  #writePage({ node, slots, level }: Part): Stub {
    if (node.kind === 'stub') return node;
    const page = this.nextPage++;
    const bytes = encodePage(node);
    this.#journal.set(this.#keys.page(page), bytes);
    this.#remember(page, node, slots, bytes.length);
    return { kind: 'stub', hash: hashOf(node), page, level };
  }

  #remember(page: number, root: Leaf | Branch, slots: number, bytes: number): void {
    this.#cache.set(page, root, { size: slots * SLOT_OVERHEAD_BYTES + bytes });
  }

  /** It gets its own record, so that writing a neighbour does not copy it. */
  #withoutLargeValue(leaf: Leaf): Leaf {
    if (leaf.value === undefined || leaf.value.length <= INLINE_VALUE_BYTES_MAX) return leaf;
    this.#journal.set(this.#keys.value(leaf), toBytes(leaf.value));
    return { ...leaf, value: undefined };
  }
}
