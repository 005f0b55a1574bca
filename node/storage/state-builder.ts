/** Builds the pages of a fetched state from its rows, in a generation of their own. */

import type { Header } from '../../client/protocol/header.js';
import { TreeEditor } from '../../crypto/tree/editor.js';
import { EMPTY_ROOT, type Leaf } from '../../crypto/tree/nodes.js';
import { StateTree } from '../../crypto/tree/state-tree.js';
import { Flush } from './generated/storage.js';
import type { Journal } from './journal.js';
import { type StateKeys, stateKeys } from './keys.js';
import { fromPageLink, toPageLink } from './page-codec.js';
import { PageStore } from './page-store.js';

/** Rows come in order, so only the tree's right edge is ever read again. */
const CACHE_BYTES = 2 ** 20;

type Progress = Pick<Flush, 'root' | 'nextPage'>;

export class StateBuilder {
  readonly #journal: Journal;
  readonly #keys: StateKeys;
  readonly #pages: PageStore;
  #root: Progress['root'];

  constructor(
    journal: Journal,
    readonly generation: number,
    progress: Progress = { nextPage: 1 },
  ) {
    this.#journal = journal;
    this.#keys = stateKeys(generation);
    this.#pages = new PageStore(journal, this.#keys, CACHE_BYTES);
    this.#pages.nextPage = progress.nextPage;
    this.#root = progress.root;
  }

  get progress(): Progress {
    return { root: this.#root, nextPage: this.#pages.nextPage };
  }

  add(rows: readonly Leaf[]): void {
    const before = new StateTree(this.#root && fromPageLink(this.#root), this.#pages.load);
    const editor = new TreeEditor(before, (node) => {
      if (node.kind === 'stub') this.#journal.set(this.#keys.page(node.page), undefined);
    });
    for (const row of rows) editor.put(row);
    const { root } = editor.seal();
    this.#root = root && toPageLink(this.#pages.store(root));
  }

  /** Records the rows as the flush of this block. */
  finish({ height, stateRoot }: Header): void {
    if ((this.#root ? fromPageLink(this.#root).hash : EMPTY_ROOT) !== stateRoot)
      throw this.#journal.damage('the fetched state does not match its header');
    if (height > 0) this.#journal.set(this.#keys.flush(height), Flush.encode(this.progress));
  }
}
