/** Verified reads from one node. Those that are ready together share a round trip and a proof. */

import { assert, demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, compare, toBytes, toByteString } from '../../crypto/bytes.js';
import { describeKey } from '../encoding.js';
import { VeridurError } from '../protocol/errors.js';
import type { ReadReply, ReadRequest } from '../protocol/generated/wire.js';
import type { Snapshot } from '../protocol/header.js';
import { READ_ROWS_MAX } from '../protocol/limits.js';
import {
  type Row,
  type Scan,
  type ScanPage,
  verifyKeys,
  verifyScan,
} from '../protocol/read-proof.js';
import { NoAnswer } from './link.js';
import type { Session } from './session.js';
import { Window } from './window.js';

export const READ_PATIENCE_MS = 500;
/** What a slow node might manage. */
const ROWS_PER_MS = 20;

export interface Rows {
  readonly snapshot: Snapshot;
  /** Those of the keys that are present. It may hold other callers' keys too. */
  readonly rows: ReadonlyMap<ByteString, Row>;
}

export class Reader {
  readonly #session: Session;
  readonly #window: Window;
  /** For each snapshot, the request that can still take more keys. */
  readonly #forming = new Map<
    Snapshot | undefined,
    { keys: Set<ByteString>; result: Promise<Rows> }
  >();

  constructor(session: Session) {
    this.#session = session;
    this.#window = new Window(session);
  }

  /** Reads at `snapshot`, or else at any one that is no older than what the client has seen. */
  get(keys: readonly ByteString[], snapshot: Snapshot | undefined): Promise<Rows> {
    let request = this.#forming.get(snapshot);
    if (request === undefined || request.keys.size + keys.length > READ_ROWS_MAX) {
      const wanted = new Set<ByteString>();
      const result = new Promise<void>((resolve) => this.#session.ports.clock.soon(resolve)).then(
        () => {
          if (this.#forming.get(snapshot)?.keys === wanted) this.#forming.delete(snapshot);
          return this.#fetch([...wanted].sort(compare), snapshot);
        },
      );
      request = { keys: wanted, result };
      this.#forming.set(snapshot, request);
    }
    const { keys: shared, result } = request;
    for (const key of keys) shared.add(key);
    return result.catch((error: unknown) => {
      // The key that was refused may be another caller's.
      const own = new Set(keys);
      const isRefusal = error instanceof VeridurError && error.code === 'UNAUTHORIZED';
      if (!isRefusal || own.size === shared.size) throw error;
      return this.#fetch([...own].sort(compare), snapshot);
    });
  }

  scan(scan: Scan, snapshot: Snapshot | undefined): Promise<ScanPage & { snapshot: Snapshot }> {
    const request = { keys: [], scan: { ...scan, gte: toBytes(scan.gte), lt: toBytes(scan.lt) } };
    return this.#read(request, snapshot, (at, reply) => verifyScan(at, scan, reply));
  }

  async #fetch(keys: readonly ByteString[], pinned: Snapshot | undefined): Promise<Rows> {
    const rows = new Map<ByteString, Row>();
    let snapshot = pinned;
    for (let answered = 0; answered < keys.length;) {
      const asked = keys.slice(answered, answered + READ_ROWS_MAX);
      const answer = await this.#read({ keys: asked.map(toBytes) }, snapshot, (at, reply) => ({
        found: verifyKeys(at, asked, reply),
      }));
      answer.found.forEach((row, index) => {
        if (row !== undefined) rows.set(itemAt(asked, index), row);
      });
      answered += answer.found.length;
      snapshot = answer.snapshot;
    }
    assert(snapshot !== undefined, 'a read has at least one key');
    return { snapshot, rows };
  }

  #read<Answer>(
    request: Omit<ReadRequest, 'height' | 'exact'>,
    pinned: Snapshot | undefined,
    verify: (snapshot: Snapshot, reply: ReadReply) => Answer,
  ): Promise<Answer & { snapshot: Snapshot }> {
    const session = this.#session;
    const height = pinned?.height ?? session.seenHeight;
    const deadlineMs = session.deadlineMs();
    const costMs = (): number => (request.scan?.limit ?? request.keys.length) / ROWS_PER_MS;
    return this.#window.through({ deadlineMs, costMs }, (queueMs) =>
      session.inquire({
        deadlineMs,
        patienceMs: READ_PATIENCE_MS + queueMs,
        whyRefused: () => refusalOf(request),
        async ask(link) {
          const { read } = await link.request({
            read: { ...request, height, exact: pinned !== undefined },
          });
          demand(read !== undefined, 'it answered a read with something else');
          const snapshot = pinned ?? session.see(read.snapshot);
          demand(
            snapshot.height >= height,
            `it answered from height ${snapshot.height} when asked for ${height} or later`,
          );
          if (!pinned && snapshot.height < session.handoverHeight) throw new NoAnswer('behind');
          return { ...verify(snapshot, read), snapshot };
        },
      }),
    );
  }
}

function refusalOf({ keys, scan }: Pick<ReadRequest, 'keys' | 'scan'>): string {
  const first = describeKey(toByteString(scan?.gte ?? itemAt(keys, 0)));
  const others = keys.length > 1 ? `, or one of the ${keys.length - 1} read with it` : '';
  const what = scan ? `all of the scan that starts at ${first}` : first + others;
  return `this key may not read ${what}; see what it may with "veridur rights", and ask an admin for more`;
}
