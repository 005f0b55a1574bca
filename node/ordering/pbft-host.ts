/** Runs PBFT for one epoch: feeds it events, and carries out its effects under the save-first rule. */

import type { Batch } from '../../bft-broadcast/batch.js';
import { encodeMessage } from '../../bft-broadcast/codec.js';
import { Consensus } from '../../bft-broadcast/consensus.js';
import type { Effect, Event } from '../../bft-broadcast/contract.js';
import type { Message } from '../../bft-broadcast/messages.js';
import { DEFAULT_TUNING, type Settings } from '../../bft-broadcast/settings.js';
import type { TrackRecord } from '../../bft-broadcast/state.js';
import { executionOf } from '../../client/protocol/header.js';
import { CLOCK_SKEW_MS_MAX, SUBMISSION_BYTES_MAX, WORK_MAX } from '../../client/protocol/limits.js';
import type { Clock } from '../../client/protocol/ports.js';
import { itemAt } from '../../crypto/assert.js';
import type { Group } from '../../crypto/certificate.js';
import type { PublicKey, Signer } from '../../crypto/signature.js';
import type { Chain } from '../chain.js';
import type { NodeSettings } from '../contract.js';
import type { Block } from '../ledger/execute-block.js';
import type { Journal } from '../storage/journal.js';
import { DivergenceError } from '../storage/store.js';
import type { VoteLog } from '../storage/vote-log.js';
import type { Outbox } from './outbox.js';

/**
 * A block takes several times the memory of its batch until it is on disk. So while LevelDB stalls,
 * decided batches wait as they are, and PBFT hands over no more than a window of them.
 */
const UNWRITTEN_BYTES_MAX = 2 ** 20;

export interface HostParts extends Pick<NodeSettings, 'tuning'> {
  readonly signer: Signer;
  readonly chain: Chain;
  readonly votes: VoteLog;
  /** That of the ledger store. */
  readonly journal: Journal;
  readonly outbox: Pick<Outbox, 'send' | 'sendSoon'>;
  readonly clock: Pick<Clock, 'nowMs'>;
  readonly execute: (sequence: number, batch: Batch) => Block;
  readonly onCertified: () => void;
  /** Whether one is on its way, which will take the place of the blocks that the node lacks. */
  readonly isFetchingSnapshot: () => boolean;
}

export class PbftHost {
  readonly group: Group;
  readonly pbft: Consensus;
  readonly isVoter: boolean;
  readonly #parts: HostParts;
  readonly #decided: { sequence: number; batch: Batch }[] = [];
  /** Once detached it still votes, but the chain has moved on without it. */
  #state: 'attached' | 'detached' | 'retired';

  /** For the epoch that the chain is in, of which the node is a member. All of the chain must be on disk. */
  constructor(parts: HostParts, record: TrackRecord) {
    const { chain, votes, signer } = (this.#parts = parts);
    const settings = settingsOf(parts);
    const { epoch, epochBase: base, roster, hasEnded } = chain.term;
    const certified = chain.certifiedHeight;
    const { group, members } = itemAt(chain.cluster.rosters, roster);
    const member = members.findIndex(({ name }) => name === chain.cluster.leader);
    const preference = member < 0 ? undefined : { member, record };
    const log = votes.enter(epoch, group.epoch);
    this.group = { ...group, epoch };
    this.pbft = new Consensus(this.group, signer, settings, preference);
    this.isVoter = log !== undefined;
    this.#state = chain.hasState ? 'attached' : 'detached';
    const executions = chain.executionsAfter(Math.max(base, certified - settings.window));
    this.handle({
      type: 'recover',
      records: log?.records ?? [],
      base,
      lastView: log?.lastView ?? 0,
      isVoter: this.isVoter,
      certified,
      executions,
      hasEnded,
    });
  }

  /** Whether the chain has a certificate for the epoch's last block. */
  get isOver(): boolean {
    const { last, certifiedHeight } = this.#parts.chain;
    return last.epoch === this.group.epoch && last.endsEpoch && certifiedHeight === last.height;
  }

  detach(): void {
    this.#state = 'detached';
  }

  /** What it has yet to send is lost, as any message may be. */
  retire(): void {
    this.#state = 'retired';
  }

  /** The one place where what a node has promised gets to disk before anyone can act on it. */
  handle(event: Event): void {
    const { votes, clock } = this.#parts;
    if (this.#state === 'retired') return;
    for (const effect of this.pbft.handle(event, Math.floor(clock.nowMs()))) {
      if (effect.type !== 'save' && effect.type !== 'forget')
        votes.whenDurable(() => this.#perform(effect));
      // The log is not a follower's: it may hold the votes of a later epoch.
      else if (!this.isVoter) continue;
      else if (effect.type === 'save') votes.save(effect.key, effect.record);
      else votes.forget(effect.key);
    }
  }

  #perform(effect: Exclude<Effect, { type: 'save' | 'forget' }>): void {
    const { chain, signer, journal, onCertified, isFetchingSnapshot } = this.#parts;
    if (this.#state === 'retired') return;
    const { members } = this.group;
    switch (effect.type) {
      case 'send':
        if (effect.message.type === 'fetchBlocks' && isFetchingSnapshot()) return;
        return this.#send([itemAt(members, effect.to)], effect.message);
      case 'broadcast':
        return this.#send(
          members.filter((key) => key !== signer.publicKey),
          effect.message,
        );
      case 'execute':
        if (this.#decided.push(effect) === 1) this.#executeDecided();
        return;
      case 'certified':
        if (this.#state === 'detached') return;
        chain.certify(effect.block);
        return onCertified();
      case 'serveBlocks':
        return this.#send([itemAt(members, effect.to)], {
          type: 'fetchedBlocks',
          blocks: chain.certifiedBlocks(effect.from),
        });
      case 'diverged':
        throw new DivergenceError(journal.store.name, effect.sequence);
    }
  }

  #send(members: readonly PublicKey[], message: Message): void {
    const frame = encodeMessage(this.group, message);
    const way = message.type === 'attestation' ? 'sendSoon' : 'send';
    for (const member of members) this.#parts.outbox[way](member, frame);
  }

  #executeDecided(): void {
    const { journal } = this.#parts;
    for (let next; (next = this.#decided[0]) !== undefined; this.#decided.shift()) {
      if (journal.gatheredBytes >= UNWRITTEN_BYTES_MAX) {
        journal.whenDurable(() => this.#executeDecided());
        return;
      }
      this.#execute(next.sequence, next.batch);
    }
  }

  #execute(sequence: number, batch: Batch): void {
    const { chain, journal, execute } = this.#parts;
    // PBFT hears that the epoch has ended only once that block is on disk.
    const hasEnded = chain.last.endsEpoch && chain.last.epoch === this.group.epoch;
    if (this.#state !== 'attached' || hasEnded) return;
    const { header, wasImproper } = execute(sequence, batch);
    // A signed header can make a checkpoint stable, after which only the block stands for its batch.
    journal.whenDurable(() =>
      this.handle({
        type: 'executed',
        execution: executionOf(header),
        wasImproper,
        endsEpoch: header.endsEpoch,
      }),
    );
  }
}

function settingsOf({ tuning }: HostParts): Settings {
  return {
    ...DEFAULT_TUNING,
    ...tuning,
    batchBytesMax: SUBMISSION_BYTES_MAX,
    batchWorkMax: WORK_MAX,
    clockSkewMsMax: CLOCK_SKEW_MS_MAX,
  };
}
