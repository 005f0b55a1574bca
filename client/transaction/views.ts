/** From a call's options to the snapshot that it reads, and the way that it reads it. */

import { type CacheBounds, CachedSource } from '../cache.js';
import { Reader, type Source } from '../cluster/reader.js';
import type { Session } from '../cluster/session.js';
import type { Submitter } from '../cluster/submitter.js';
import { toHeight } from '../cursor.js';
import { requireHeight, snapshotAt } from '../feed/feed.js';
import { requireOptions } from '../options.js';
import { invalidInput } from '../protocol/errors.js';
import { type Prelude, SnapshotView } from './snapshot-view.js';

export const OPTIONS_USAGE = "options must be an object, such as { freshness: 'strict' }";

/** As plain JavaScript may pass them. */
export interface ViewOptions {
  freshness?: unknown;
  isolation?: unknown;
  at?: unknown;
  proof?: unknown;
}

export class Views {
  readonly reader: Reader;
  readonly #session: Session;
  readonly #submitter: Submitter;
  readonly #cached: Source;
  readonly #byLog: Source;

  constructor(session: Session, submitter: Submitter, cache: CacheBounds | undefined) {
    this.#session = session;
    this.#submitter = submitter;
    this.reader = new Reader(session);
    this.#cached = cache ? new CachedSource(this.reader, session, cache) : this.reader;
    this.#byLog = new Reader(session, 'log');
  }

  toRead(options: ViewOptions = {}): SnapshotView {
    const prelude = this.prelude(options);
    return new SnapshotView(this.sourceFor(options), prelude);
  }

  /** It never reads the cache, where an old value would only make for a conflict. */
  toUpdate(options: ViewOptions = {}, source: Source = this.reader): SnapshotView {
    const prelude = this.prelude(options);
    requireUpdateOptions(options);
    return new SnapshotView(source, prelude);
  }

  /** For a read-only call. */
  sourceFor({ proof = 'tree' }: ViewOptions): Source {
    if (proof !== 'tree' && proof !== 'log') throw invalidInput("proof must be 'tree' or 'log'");
    return proof === 'log' ? this.#byLog : this.#cached;
  }

  /** For a call that reads no snapshot, but ends at one. The result finds its height. */
  toEnd(options: ViewOptions): () => Promise<number> {
    const session = this.#session;
    const prelude = this.prelude(options);
    return async () => {
      if (options.at === undefined) {
        await prelude?.();
        await session.heights.survey();
        return session.seenHeight;
      }
      const height = toHeight(options.at, 'at');
      await requireHeight(session, height);
      return height;
    };
  }

  prelude(options: ViewOptions): Prelude | undefined {
    this.#session.requireOpen();
    requireOptions(options, OPTIONS_USAGE);
    const { freshness = 'monotonic', isolation = 'serializable', at } = options;
    if (isolation !== 'serializable' && isolation !== 'snapshot')
      throw invalidInput("isolation must be 'serializable' or 'snapshot'");
    if (freshness === 'monotonic') {
      if (at === undefined) return undefined;
      const height = toHeight(at, 'at');
      return () => snapshotAt(this.#session, height);
    }
    const maxAgeMs = freshness === 'strict' ? 0 : maxAgeOf(freshness);
    if (at !== undefined)
      throw invalidInput('a read at a given height cannot also be fresh; ask for one of the two');
    return () => this.#submitter.seeRecent(maxAgeMs);
  }
}

export function requireUpdateOptions(options: ViewOptions): void {
  for (const option of ['at', 'proof'] as const) {
    if (options[option] !== undefined)
      throw invalidInput(`only a read-only call takes "${option}"; use read, get or scan`);
  }
}

function maxAgeOf(freshness: unknown): number {
  const maxAgeMs = (freshness as { maxAgeMs?: unknown } | null)?.maxAgeMs;
  if (typeof maxAgeMs === 'number' && maxAgeMs >= 0) return maxAgeMs;
  throw invalidInput("freshness must be 'monotonic', 'strict' or such as { maxAgeMs: 5000 }");
}
