/** `history` and `watch`: the writes to some keys, in the order of their commits. */

import { assert } from '../../crypto/assert.js';
import { successor, toHex } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import type { Link } from '../cluster/link.js';
import type { Session } from '../cluster/session.js';
import { type Position, cursorAt, toStart } from '../cursor.js';
import { checkEncoding, decodeKey, decodeValue, encodeKey, encodeRange } from '../encoding.js';
import { VeridurError, invalidInput } from '../protocol/errors.js';
import type { FeedPage, LoggedBlock } from '../protocol/feed-proof.js';
import type { Header } from '../protocol/header.js';
import { BLOCK_WAIT_MS } from '../protocol/limits.js';
import type { Change, Data, Encoding, EntryOptions, WatchOptions } from '../types.js';
import { fetchPage } from './feed.js';
import { followsOn } from './page.js';

/** Between the attempts of a watch that no node serves. */
const RETRY_MS = 500;

/** `findEnd` gives the last block. */
export function readHistory<Key extends Encoding, Value extends Encoding>(
  session: Session,
  key: Data,
  options: EntryOptions<Key, Value> & { from?: unknown },
  findEnd: () => Promise<number>,
): AsyncIterable<Change<Key, Value>> {
  const treeKey = encodeKey(key);
  const ranges = [{ gte: treeKey, lt: successor(treeKey) }];
  const after = toStart(options.from ?? 1);
  const changesIn = changeDecoder(options);
  return (async function* () {
    const end = await findEnd();
    let last: Header | undefined;
    for (let start = firstBlockAfter(after); start <= end; start = last.height + 1) {
      const page = await fetchPage(session, { start, end, ranges, inFull: true });
      assert(page !== undefined, 'a block that has been seen is not waited for');
      last = endOfChain(page, last);
      for (const block of page.blocks) yield* changesIn(block, after);
    }
  })();
}

/** `findStart` gives the position after which a watch with no `from` starts. */
export function watch<Key extends Encoding, Value extends Encoding>(
  session: Session,
  options: WatchOptions<Key, Value>,
  findStart: () => Promise<Position>,
): AsyncIterableIterator<Change<Key, Value>> {
  const range = encodeRange(options);
  if (range.gte >= range.lt) throw invalidInput('no key is within all the bounds of this watch');
  const changesIn = changeDecoder(options);
  const { from, signal: given } = options;
  if (given !== undefined && !(given instanceof AbortSignal))
    throw invalidInput('signal must be an AbortSignal');
  const known = from === undefined ? undefined : toStart(from);
  const starting = known ?? findStart();
  // Its failure is for whoever iterates, and there may be nobody.
  void Promise.allSettled([starting]);

  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const stopped = new Promise<undefined>((resolve) =>
    stop.signal.addEventListener('abort', () => resolve(undefined)),
  );
  const isOver = (): boolean => stop.signal.aborted || given?.aborted === true || session.isClosed;
  const changes = (async function* () {
    given?.addEventListener('abort', abort);
    try {
      const after = isOver() ? undefined : await Promise.race([starting, stopped]);
      if (after === undefined) return;
      for await (const page of follow(session, range, firstBlockAfter(after), stop.signal, isOver))
        for (const block of page.blocks)
          for (const change of changesIn(block, after)) {
            if (isOver()) return;
            yield change;
          }
    } catch (error) {
      if (!isOver()) throw error;
    } finally {
      given?.removeEventListener('abort', abort);
    }
  })();
  // A generator's own `return` waits for the next change, which may never come.
  const finish = changes.return.bind(changes);
  changes.return = (value) => {
    abort();
    return finish(value);
  };
  return changes;
}

/** It fetches a page only when the last has been taken, so a slow reader makes nothing pile up. */
async function* follow(
  session: Session,
  range: KeyRange,
  first: number,
  signal: AbortSignal,
  isOver: () => boolean,
): AsyncGenerator<FeedPage, undefined> {
  const { clock } = session.ports;
  let last: Header | undefined;
  /** The server that was asked first last time, if that brought no block. */
  let denier: Link | undefined;
  for (let start = first, wasServed = false; !isOver();) {
    session.heights.compareEvery(BLOCK_WAIT_MS);
    const askedMs = clock.monotonicMs();
    // It said that there was no such block, and another node has shown one. It may serve it now
    // that it must, and so hold back every change for as long as the client takes to compare.
    const suspect = start <= session.seenHeight ? denier : undefined;
    const among = session.readers();
    const [asked] = among();
    let page: FeedPage | undefined;
    try {
      const query = { start, end: Infinity, ranges: [range], inFull: true };
      page = await fetchPage(session, query, signal, among);
      wasServed = true;
    } catch (error) {
      const code = error instanceof VeridurError ? error.code : undefined;
      if (!wasServed || (code !== 'UNAVAILABLE' && code !== 'BAD_PROOF')) throw error;
    }
    if (suspect !== undefined) session.ranking.demote(suspect);
    denier = page === undefined ? asked : undefined;
    if (page !== undefined) {
      last = endOfChain(page, last);
      start = last.height + 1;
      yield page;
    } else if (clock.monotonicMs() < askedMs + RETRY_MS) await session.pause(RETRY_MS);
  }
}

/**
 * The keys of retired members can sign a false page of their own term. It shows at the next true one.
 * There is no telling which node lied, and what has been yielded cannot be taken back.
 */
function endOfChain(page: FeedPage, last: Header | undefined): Header {
  if (followsOn(page, last)) return page.last;
  throw new VeridurError(
    'BAD_PROOF',
    `the certified blocks on either side of height ${last?.height} are not one chain, so the changes given until now may be false; more than f keys of that time are in the wrong hands`,
  );
}

function firstBlockAfter({ height, version }: Position): number {
  return Math.max(1, version === Infinity ? height + 1 : height);
}

function changeDecoder<Key extends Encoding, Value extends Encoding>({
  keyEncoding,
  valueEncoding,
}: EntryOptions<Key, Value>): (
  block: LoggedBlock,
  after: Position,
) => Iterable<Change<Key, Value>> {
  checkEncoding(keyEncoding, 'keyEncoding');
  checkEncoding(valueEncoding, 'valueEncoding');
  return function* ({ header: { height, timeMs }, writes, ids }, after) {
    // The sort is stable, so the writes of one transaction stay in order of key.
    for (const write of writes.toSorted((first, second) => first.version - second.version)) {
      const { key, value, version, index } = write;
      const isLater = version > after.version || (version === after.version && index > after.index);
      if (height === after.height && !isLater) continue;
      const id = ids.get(version);
      assert(id !== undefined, 'a verified write has its transaction');
      yield {
        key: decodeKey(key, keyEncoding),
        value: value === undefined ? null : decodeValue(value, valueEncoding, key),
        ...{ version, height, cursor: cursorAt(height, version, index), id: toHex(id), timeMs },
      };
    }
  };
}
