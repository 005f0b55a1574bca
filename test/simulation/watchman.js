// Reads every message that a correct node sends, with that node's disk in view, and checks the
// invariants that must hold at each moment.

import { NULL_BATCH } from '../../dist/bft-broadcast/batch.js';
import { decodeRecord } from '../../dist/bft-broadcast/codec.js';
import { leaderOf, viewChangeStatement } from '../../dist/bft-broadcast/messages.js';
import { planView } from '../../dist/bft-broadcast/view-plan.js';
import { decodeHeader } from '../../dist/client/protocol/header.js';
import { CLOCK_SKEW_MS_MAX } from '../../dist/client/protocol/limits.js';
import { toByteString, toHex } from '../../dist/crypto/bytes.js';
import { quorumCount } from '../../dist/crypto/certificate.js';
import { BlockHead } from '../../dist/node/storage/generated/storage.js';
import { Key, numberIn } from '../../dist/node/storage/keys.js';
import { numberOfNode } from './world/identities.js';

const VOTES = ['prePrepare', 'prepare', 'commit', 'viewChange'];

export class Watchman {
  /** The latest that a correct node has voted in. */
  term = { epoch: 0, view: 0 };
  /** The latest signed vote of a correct node. */
  lastVote;
  /** By height, the header that the first correct node to get there stored. */
  headers = [];
  /** Sums up all traffic, to show that two runs were the same. */
  fingerprint = 0;

  #world;
  /** What each correct node has said on each subject, in all its lives. */
  #said = new Map();
  /** By epoch and sequence, a batch that no later view may replace, and the view since which that is so. */
  #locked = new Map();
  #committers = new Map();
  #lastFrame;

  constructor(world) {
    this.#world = world;
  }

  /** The number of the node that leads the latest view. */
  get leader() {
    const group = this.#world.groupOf(this.term.epoch);
    return numberOfNode(group.members[leaderOf(group, this.term.view)]);
  }

  /** A correct node's ledger store has synced these changes. */
  onStored(machine, changes) {
    for (const [key, bytes] of changes) {
      if (bytes === undefined || key !== Key.head(Math.max(1, this.headers.length))) continue;
      const header = decodeHeader(this.#world.cluster.group, BlockHead.decode(bytes).header);
      this.#onBlock((this.headers[numberIn(key)] = header));
      this.#world.auditor.onBlock(header, machine.disks.ledger.records);
    }
  }

  onSend(machine, to, frame) {
    const world = this.#world;
    const isCopy = frame === this.#lastFrame;
    this.#lastFrame = frame;
    this.fingerprint =
      (Math.imul(this.fingerprint, 31) + world.scheduler.nowMs * 1000 + to + frame.at(-1)) | 0;
    if (world.print) world.trace(`${machine.name} to node${to}: ${describe(world.decode(frame))}`);
    // Most traffic is statuses, which promise nothing. Only the epoch comes before their field.
    if (isCopy || !machine.isCorrect || frame[frame[0] === EPOCH_TAG ? 2 : 0] === STATUS_TAG)
      return;
    const message = world.decode(frame);
    if (message === undefined) world.fail(`${machine.name} sent a message that does not decode`);
    else this.#check(machine, message);
  }

  #check(machine, message) {
    const { counters, cluster } = this.#world;
    if (VOTES.includes(message.type)) this.#onVote(machine, message);
    if (message.type === 'prepare' || message.type === 'attestation') this.lastVote = message;
    switch (message.type) {
      case 'prePrepare':
        return this.#onPrepare(machine, { ...message, digest: message.batch.digest });
      case 'prepare':
        return this.#onPrepare(machine, message);
      case 'commit':
        return this.#onCommit(machine, message);
      case 'attestation':
        return this.#onAttestation(machine, message);
      case 'viewChange':
        if (
          !this.#isNew(
            machine,
            `view change ${message.view} of epoch ${message.epoch}`,
            viewChangeStatement(cluster.group, message),
          )
        )
          return;
        return this.#requireSaved(
          machine,
          'a view change',
          this.#record(machine, 'view')?.view >= message.view,
        );
      case 'newView':
        return this.#onNewView(machine, message);
      case 'relay':
        return message.isOverdue && counters.add('overdue request relayed');
      case 'fetchedBatch':
        return counters.add('missing batch served');
      case 'fetchedBlocks':
        return message.blocks.length > 0 && counters.add('certified blocks served');
    }
  }

  #onVote(machine, { epoch, view }) {
    const { term } = this;
    if (epoch > term.epoch || (epoch === term.epoch && view > term.view))
      this.term = { epoch, view };
    if (!this.#world.groupOf(epoch).members.includes(machine.key))
      this.#world.fail(`${machine.name} voted in epoch ${epoch}, of which it is no member`);
    this.#requireSame(
      `${machine.name} in epoch ${epoch}`,
      machine.amnesias,
      `${machine.name} voted in epoch ${epoch} both before and after it lost its log`,
    );
    const { status, epoch: logged } = machine.standing;
    const isVouchedFor = status === 'joining' && epoch > 0;
    if (isVouchedFor) this.#world.counters.add('newcomer voted before its nonce was ordered');
    const isSaved = (status === 'voting' || isVouchedFor) && logged === epoch;
    this.#requireSaved(machine, 'a vote of an epoch', isSaved);
  }

  #onPrepare(machine, { epoch, view, sequence, digest }) {
    if (!this.#isNew(machine, `prepare ${sequence} in view ${view} of epoch ${epoch}`, digest))
      return;
    const isSaved = machine.disks.consensus.records.has(`accepted/${sequence}/${view}`);
    this.#requireSaved(machine, 'a prepare', isSaved || this.#stableOf(machine) >= sequence);
    const lock = this.#locked.get(`${epoch} ${sequence}`);
    if (lock !== undefined && lock.view < view && lock.digest !== digest) {
      this.#world.fail(
        `${machine.name} voted in view ${view} to replace what view ${lock.view} could commit at ${sequence}`,
      );
    }
    machine.onVote?.();
  }

  #onCommit(machine, { epoch, view, sequence, digest }) {
    if (!this.#isNew(machine, `commit ${sequence} in view ${view} of epoch ${epoch}`, digest))
      return;
    const isSaved = this.#record(machine, `prepared/${sequence}`)?.proof.view >= view;
    this.#requireSaved(machine, 'a commit', isSaved || this.#stableOf(machine) >= sequence);
    this.#requireSame(
      `prepared ${sequence} in view ${view} of epoch ${epoch}`,
      digest,
      `correct nodes prepared two batches for ${sequence} in view ${view}`,
    );
    machine.onVote?.();

    // With the faulty members' help these commits could decide, whether or not they have done so.
    const { members } = this.#world.groupOf(epoch);
    const faulty = members.filter((key) => this.#world.plan.faulty[numberOfNode(key)]);
    const place = `${epoch} ${sequence}`;
    const subject = `${place} ${view}`;
    this.#committers.set(subject, (this.#committers.get(subject) ?? faulty.length) + 1);
    if (!this.#locked.has(place) && this.#committers.get(subject) >= quorumCount(members.length))
      this.#locked.set(place, { view, digest });
  }

  #onAttestation(machine, { sequence, result }) {
    if (!this.#isNew(machine, `block ${sequence}`, result)) return;
    const isStored = machine.disks.ledger.records.has(Key.head(sequence));
    this.#requireSaved(machine, 'a signed header', isStored);
    if (isStored && this.headers[sequence].hash !== result)
      this.#world.fail(`fork: correct nodes made two headers at height ${sequence}`);
    machine.onVote?.();
  }

  #onBlock(header) {
    const world = this.#world;
    const { height, epoch, timeMs } = header;
    const parent = this.headers[height - 1] ?? world.cluster.genesis;
    if (header.parent !== parent.hash)
      world.fail(`fork: block ${height} does not follow from the block before`);
    if (timeMs > world.trueTimeMs + world.plan.skewMs + CLOCK_SKEW_MS_MAX || timeMs < parent.timeMs)
      world.fail(`block ${height} has a time that runs ahead of all correct clocks, or backwards`);

    world.counters.add(header.batchDigest === NULL_BATCH.digest ? 'null batch executed' : 'block');
    if (header.endsEpoch) world.counters.add('epoch ended');
    if (parent.endsEpoch && this.#locked.has(`${epoch - 1} ${height}`))
      world.counters.add('batch beyond the end of an epoch dropped');
    if (header.nextMembers.length > 0) this.#onHandover(header);
  }

  #onHandover(header) {
    const world = this.#world;
    const before = world.known.members.length;
    world.addRoster(header);
    const { members, rosters } = world.known;
    const isFounder = ({ key }) => numberOfNode(key) < world.plan.size;
    const circumstances = {
      'to more members': members.length > before,
      'to fewer members': members.length < before,
      'to as many members': members.length === before,
      'that leaves no founder': !members.some(isFounder),
      'for the third time': rosters.length > 3,
      'after a view change': this.term.view > 0,
      'during a partition': world.network.cuts.size > 0,
      'while a correct member is down': world.correctMembers.some(({ node }) => !node),
      'while a correct member recovers': world.correctMembers.some((each) => each.isRecovering),
    };
    for (const [name, holds] of Object.entries(circumstances))
      if (holds) world.counters.add(`handover ${name}`);
  }

  #onNewView(machine, newView) {
    const { counters } = this.#world;
    const { epoch, view } = newView;
    const group = this.#world.groupOf(epoch);
    if (group.members[leaderOf(group, view)] !== machine.key)
      return counters.add('new-view passed on');
    if (
      !this.#isNew(machine, `new view ${view} of epoch ${epoch}`, toByteString(newView.signature))
    )
      return;
    this.#requireSaved(machine, 'a new-view', this.#record(machine, 'view')?.view >= newView.view);
    counters.add('new view');
    const proofs = newView.viewChanges.flatMap(({ prepared }) => prepared);
    const { assignments, checkpoint } = planView(
      newView,
      this.headers.find((header) => header?.endsEpoch && header.epoch === epoch - 1)?.height ?? 0,
    );
    if (assignments.some(({ sequence }) => this.headers[sequence] === undefined))
      counters.add('new view carries an unexecuted batch');
    if (
      assignments.some(({ sequence, digest }) =>
        proofs.some((proof) => proof.sequence === sequence && proof.digest !== digest),
      )
    ) {
      counters.add('new view chooses between two prepared batches');
    }
    if (checkpoint && !machine.disks.ledger.records.has(Key.head(checkpoint.sequence)))
      counters.add('new leader is behind the checkpoint');
  }

  /** A node may repeat itself, but never contradict itself, whatever crashes lie between. */
  #isNew(machine, subject, content) {
    const key = `${machine.name} ${subject}`;
    const isNew = !this.#said.has(key);
    this.#requireSame(key, content, `${machine.name} contradicted itself on ${subject}`);
    return isNew;
  }

  #requireSame(key, content, violation) {
    if (!this.#said.has(key)) this.#said.set(key, content);
    else if (this.#said.get(key) !== content) this.#world.fail(violation);
  }

  #requireSaved(machine, what, isSaved) {
    if (!isSaved) this.#world.fail(`${machine.name} sent ${what} that was not yet on its disk`);
  }

  #record(machine, key) {
    const bytes = machine.disks.consensus.records.get(key);
    return (
      bytes && decodeRecord({ ...this.#world.cluster.group, epoch: machine.standing.epoch }, bytes)
    );
  }

  #stableOf(machine) {
    return this.#record(machine, 'stable')?.checkpoint.sequence ?? 0;
  }
}

/** Field 10, length-delimited. */
const STATUS_TAG = (10 << 3) | 2;
const EPOCH_TAG = 2 << 3;

function describe(message) {
  if (message === undefined) return 'garbage';
  const {
    type,
    batch,
    digest = batch?.digest ?? message.batchDigest,
    checkpoint,
    blocks,
  } = message;
  const plain = Object.entries(message).filter(
    ([, value]) => typeof value === 'number' || value === true,
  );
  return [
    type,
    ...plain.map(([name, value]) => (value === true ? name : `${name}=${value}`)),
    digest && toHex(digest).slice(0, 6),
    checkpoint && `checkpoint=${checkpoint.sequence}`,
    blocks && `blocks=${blocks.map(({ sequence }) => sequence)}`,
  ]
    .filter(Boolean)
    .join(' ');
}
