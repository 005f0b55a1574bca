/**
 * Decides when a node whose log is new may vote.
 *
 * An empty folder may be a first start, or all that is left of a node that has voted. So each
 * consensus store has a random life, and members remember the first that they hear from each other.
 * A node votes once a quorum, itself included, knows no earlier life of it. Any earlier life that
 * voted was known to a quorum too. The two share f+1 members, and a node that has lost its folder
 * is one of the f, so one of the others is correct.
 *
 * Failing that, or if it knows that it has lost votes, it rejoins: see `ledger/rejoin.ts`.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import { SignedHeader } from '../../client/protocol/generated/wire.js';
import { verifySnapshot } from '../../client/protocol/header.js';
import type { Clock } from '../../client/protocol/ports.js';
import { signSubmission } from '../../client/protocol/submission.js';
import { decodeOrReject, itemAt, unlessRejected } from '../../crypto/assert.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';
import { quorumCount, witnessCount } from '../../crypto/certificate.js';
import { type Signer, withoutSlowChecks } from '../../crypto/signature.js';
import type { Background } from '../background.js';
import type { Chain } from '../chain.js';
import type { Log } from '../log.js';
import { Status, type VoteLog } from '../storage/vote-log.js';
import type { PeerMessage } from './generated/peers.js';
import type { Peers } from './peers.js';

export const LIFE_BYTES = 16;
const ROUND_MS = 200;
/** One denial may be a lie. It is acted on only if the confirmations take longer than this. */
const DOUBT_ROUNDS = 10;
/** A request that was ordered too soon after the last one is spent, and needs a new id. */
const SIGN_AGAIN_ROUNDS = 10;
const REQUEST_LIFETIME_MS = 30_000;
/** How long a quorum's word waits for the remaining members, one of whom may have blocks to show. */
const GRACE_ROUNDS = 4;
const REMIND_ROUNDS = 150;

export interface JoiningParts {
  readonly cluster: Cluster;
  readonly signer: Signer;
  readonly chain: Chain;
  readonly votes: VoteLog;
  readonly peers: Peers;
  readonly clock: Pick<Clock, 'nowMs'>;
  readonly log: Log;
  /** Drawn at this start, and never stored: a copy of the folder could be started later. */
  readonly nonce: ByteString;
  readonly isTransferring: () => boolean;
  readonly onConfirmed: () => void;
}

export class Joining {
  readonly #parts: JoiningParts;
  readonly #confirmers = new Set<number>();
  readonly #votingConfirmers = new Set<number>();
  readonly #deniers = new Set<number>();
  #hasSeenBlocks = false;
  #roundsHeard = 0;
  #roundsDoubted = 0;
  #request: Bytes | undefined;

  constructor(parts: JoiningParts) {
    this.#parts = parts;
    this.#voteIfConfirmed();
  }

  get isNew(): boolean {
    return this.#parts.votes.standing.status === Status.joining && !this.#isRejoining;
  }

  /** Whether it has reason to think that it has voted before, and does not vote yet. */
  get #isRejoining(): boolean {
    const { cluster, votes } = this.#parts;
    if (votes.standing.status !== Status.joining) return votes.standing.status === Status.rejoining;
    return (
      this.#deniers.size >= witnessCount(cluster.members.length) ||
      this.#roundsDoubted >= DOUBT_ROUNDS
    );
  }

  async run(background: Background): Promise<void> {
    const { votes, peers } = this.#parts;
    for (let round = 0; votes.standing.status !== Status.voting;) {
      if (this.#confirmers.size > 0) this.#roundsHeard++;
      if (this.#deniers.size > 0 || this.#hasSeenBlocks) this.#roundsDoubted++;
      if (this.#voteIfConfirmed()) this.#parts.onConfirmed();
      if (this.#isRejoining) this.#askForEpoch(round++);
      const asked = votes.standing.status === Status.joining ? peers.linked : [];
      for (const member of asked) if (!this.#votingConfirmers.has(member)) this.greet(member);
      await background.sleep(ROUND_MS);
    }
  }

  /** Voters greet too, so that a member that has lost its memory gets to know them again. */
  greet(member: number): void {
    const { votes, peers } = this.#parts;
    votes.whenDurable(() => peers.tell(member, { hello: votes.standing.life }));
  }

  onMessage(member: number, { hello, firstLife, laterLife, isVoter, newest }: PeerMessage): void {
    const { cluster, chain, votes, peers } = this.#parts;
    if (hello?.length === LIFE_BYTES) {
      const life = new Uint8Array(hello);
      const first = votes.firstLifeOf(itemAt(cluster.group.members, member), toByteString(life));
      const answer = {
        ...(first === toByteString(life) ? { firstLife: life } : { laterLife: life }),
        isVoter: votes.standing.status === Status.voting,
        newest: SignedHeader.encode(chain.newestCertified()),
      };
      votes.whenDurable(() => peers.tell(member, answer));
    }
    if (votes.standing.status !== Status.joining) return;
    const isOwn = (life: Bytes | undefined): boolean =>
      life?.length === LIFE_BYTES && toByteString(life) === toByteString(votes.standing.life);
    if (isOwn(laterLife)) this.#deniers.add(member);
    if (isOwn(firstLife)) this.#confirmers.add(member);
    if (isOwn(firstLife) && isVoter) this.#votingConfirmers.add(member);
    this.#hasSeenBlocks ||= newest.length > 0 && provesBlocks(cluster, newest);
    if (this.#voteIfConfirmed()) this.#parts.onConfirmed();
  }

  /** Called whenever the ledger may have come to a new epoch. */
  voteIfRejoined(): void {
    const { chain, signer, votes, nonce, log } = this.#parts;
    const rejoin =
      votes.standing.status === Status.voting ? undefined : chain.lastRejoinOf(signer.publicKey);
    if (rejoin?.nonce !== nonce) return;
    votes.reset(Status.voting, rejoin.epoch);
    log.info(
      { event: 'rejoined', epoch: rejoin.epoch },
      `rejoined, and votes from epoch ${rejoin.epoch} on`,
    );
  }

  #voteIfConfirmed(): boolean {
    const { cluster, votes } = this.#parts;
    const size = cluster.members.length;
    const hasWaited =
      this.#confirmers.size === size - 1 ||
      this.#hasSeenBlocks ||
      this.#roundsHeard >= GRACE_ROUNDS;
    // Blocks took a quorum of voters, so f+1 correct ones are there to answer. If they are not, too
    // many folders are gone, and the empty nodes must not vouch for each other and start a second ledger.
    const isBacked = !this.#hasSeenBlocks || this.#votingConfirmers.size >= witnessCount(size);
    const isConfirmed =
      votes.standing.status === Status.joining &&
      1 + this.#confirmers.size >= quorumCount(size) &&
      hasWaited &&
      isBacked;
    if (isConfirmed) votes.reset(Status.voting, 0);
    return isConfirmed;
  }

  #askForEpoch(round: number): void {
    const { cluster, signer, peers, clock, nonce, log, isTransferring } = this.#parts;
    // A node that is fetching a snapshot cannot see that its request has taken effect.
    if (this.#request !== undefined && isTransferring()) return;
    if (round % REMIND_ROUNDS === 0) {
      const voters = quorumCount(cluster.members.length);
      log.warn(
        { event: 'rejoining', voters },
        `may have forgotten its votes, and will not vote until ${voters} other nodes have ordered its return` +
          (round === 0
            ? ''
            : '; if too few are left, start a new cluster with "veridur restore --new-genesis"'),
      );
    }
    if (this.#request === undefined || round % SIGN_AGAIN_ROUNDS === 0) {
      const expiryMs = Math.floor(clock.nowMs()) + REQUEST_LIFETIME_MS;
      const rejoin = {
        signer: signer.publicKey,
        nonce,
        expiryMs,
        isRejoin: true,
        reads: [],
        ranges: [],
        writes: [],
      };
      this.#request = signSubmission(cluster.group, signer, [rejoin]).payload;
    }
    for (const member of peers.linked)
      peers.send(member, { type: 'relay', payload: this.#request, isOverdue: true });
  }
}

function provesBlocks(cluster: Cluster, signed: Bytes): boolean {
  const snapshot = withoutSlowChecks(() =>
    unlessRejected(() => verifySnapshot(cluster, decodeOrReject(SignedHeader, signed))),
  );
  return snapshot !== undefined && snapshot.height > cluster.genesis.height;
}
