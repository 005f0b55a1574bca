/** Asks other members for pieces of the ledger, and answers them in turn. */

import { ArchiveReply, ArchiveRequest } from '../../client/protocol/generated/wire.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import type { Bytes } from '../../crypto/bytes.js';
import { answerArchive } from '../archive/answer-archive.js';
import type { Background } from '../background.js';
import type { Chain } from '../chain.js';
import type { PeerMessage } from './generated/peers.js';
import type { Peers } from './peers.js';

/** A node has one question open for a snapshot, and one for old blocks. */
const QUESTIONS_KEPT = 2;

export class ArchiveExchange {
  readonly #chain: Chain;
  readonly #peers: Peers;
  readonly #background: Background;
  readonly #asked = new Map<number, { member: number; resolve: (reply?: Bytes) => void }>();
  #nextId: number;
  /** A short question draws a long answer, so each member gets one a tick, and its others wait. */
  readonly #answeredThisTick = new Map<number, { id: number; request: ArchiveRequest }[]>();

  /** A reply to an earlier run of this node must not pass for a lie, so `firstId` is random. */
  constructor(chain: Chain, peers: Peers, background: Background, firstId: number) {
    this.#chain = chain;
    this.#peers = peers;
    this.#background = background;
    this.#nextId = firstId;
  }

  /**
   * Resolves to undefined if no reply comes in time.
   * @throws VerificationError if the reply does not decode.
   */
  async ask(
    member: number,
    request: ArchiveRequest,
    timeoutMs: number,
  ): Promise<ArchiveReply | undefined> {
    const id = this.#nextId++;
    const replied = new Promise<Bytes | undefined>((resolve) =>
      this.#asked.set(id, { member, resolve }),
    );
    this.#peers.tell(member, { id, archiveRequest: ArchiveRequest.encode(request) });
    const reply = await this.#background.sleep(timeoutMs, replied);
    this.#asked.delete(id);
    return reply && decodeOrReject(ArchiveReply, reply);
  }

  onLinkDown(member: number): void {
    for (const asked of this.#asked.values()) if (asked.member === member) asked.resolve();
  }

  onMessage(member: number, { id, archiveRequest, archiveReply }: PeerMessage): void {
    const asked = this.#asked.get(id);
    if (archiveReply !== undefined && asked?.member === member) asked.resolve(archiveReply);
    const request =
      archiveRequest && unlessRejected(() => decodeOrReject(ArchiveRequest, archiveRequest));
    if (request === undefined || !Number.isSafeInteger(id)) return;
    const waiting = this.#answeredThisTick.get(member);
    if (waiting === undefined) this.#answer(member, id, request, []);
    else if (waiting.push({ id, request }) > QUESTIONS_KEPT) waiting.shift();
  }

  onTick(): void {
    for (const [member, [next, ...later]] of [...this.#answeredThisTick]) {
      if (next === undefined) this.#answeredThisTick.delete(member);
      else this.#answer(member, next.id, next.request, later);
    }
  }

  #answer(
    member: number,
    id: number,
    request: ArchiveRequest,
    later: { id: number; request: ArchiveRequest }[],
  ): void {
    this.#answeredThisTick.set(member, later);
    this.#peers.tell(member, {
      id,
      archiveReply: ArchiveReply.encode(answerArchive(this.#chain, request)),
    });
  }
}
