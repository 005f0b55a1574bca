/** Messages and log records to and from bytes. What decodes is well typed, and no more than that. */

import { VerificationError, decodeOrReject, demand } from '../crypto/assert.js';
import { type Bytes, toBytes, toByteString } from '../crypto/bytes.js';
import type { Certificate, Execution, Group } from '../crypto/certificate.js';
import { HASH_BYTES, type Hash } from '../crypto/hash.js';
import { SIGNATURE_BYTES } from '../crypto/signature.js';
import { type Batch, createBatch } from './batch.js';
import * as Wire from './generated/broadcast.js';
import type {
  Assignment,
  Attested,
  LogRecord,
  Message,
  PreparedProof,
  ViewChange,
} from './messages.js';

export function encodeMessage(group: Group, message: Message): Bytes {
  return Wire.Envelope.encode(toEnvelope(group, message));
}

/** @throws VerificationError if the bytes are malformed, or a vote of another partition or epoch. */
export function decodeMessage(group: Group, bytes: Bytes): Message {
  return fromEnvelope(group, decodeOrReject(Wire.Envelope, bytes));
}

export function encodeRecord(group: Group, record: LogRecord): Bytes {
  return Wire.LogRecord.encode(
    record.type === 'prepared'
      ? { prepared: withWireDigest(record.proof) }
      : { message: toEnvelope(group, record) },
  );
}

/** @throws VerificationError if the bytes are malformed. */
export function decodeRecord(group: Group, bytes: Bytes): LogRecord {
  const { message, prepared } = decodeOrReject(Wire.LogRecord, bytes);
  if (prepared !== undefined) return { type: 'prepared', proof: toPreparedProof(prepared) };
  demand(message !== undefined, 'a log record is empty');
  const record = fromEnvelope(group, message);
  const kept = ['prePrepare', 'prepare', 'stable', 'viewChange', 'newView'];
  demand(kept.includes(record.type), 'a log record is of no kind that is kept');
  return record as LogRecord;
}

function toEnvelope({ partition, epoch }: Group, message: Message): Wire.Envelope {
  return { partition, epoch, ...toField(message) };
}

function toField(message: Message): Partial<Wire.Envelope> {
  switch (message.type) {
    case 'prePrepare':
      return { prePrepare: message };
    case 'prepare':
      return { prepare: withWireDigest(message) };
    case 'commit':
      return { commit: { ...withWireDigest(message), signature: new Uint8Array(0) } };
    case 'attestation':
      return { attestation: withWireExecution(message) };
    case 'stable':
      return { stable: withWireExecution(message.checkpoint) };
    case 'viewChange':
      return { viewChange: toWireViewChange(message) };
    case 'newView':
      return { newView: { ...message, viewChanges: message.viewChanges.map(toWireViewChange) } };
    case 'status':
      return { status: message };
    case 'relay':
      return { relay: message };
    case 'fetchBatch':
      return { fetchBatch: withWireDigest(message) };
    case 'fetchedBatch':
      return { fetchedBatch: message };
    case 'fetchBlocks':
      return { fetchBlocks: message };
    case 'fetchedBlocks': {
      const blocks = message.blocks.map((block) => ({ ...block, result: toBytes(block.result) }));
      return { fetchedBlocks: { blocks } };
    }
    case 'host':
      return { host: message.payload };
  }
}

function withWireDigest<Item extends { digest: Hash }>(
  item: Item,
): Omit<Item, 'digest'> & { digest: Bytes } {
  return { ...item, digest: toBytes(item.digest) };
}

function withWireExecution<Item extends Execution>(
  item: Item,
): Omit<Item, 'batchDigest' | 'result'> & { batchDigest: Bytes; result: Bytes } {
  return { ...item, batchDigest: toBytes(item.batchDigest), result: toBytes(item.result) };
}

function toWireViewChange(change: ViewChange): Wire.ViewChange {
  const checkpoint = change.checkpoint && withWireExecution(change.checkpoint);
  return { ...change, checkpoint, prepared: change.prepared.map(withWireDigest) };
}

function fromEnvelope(group: Group, envelope: Wire.Envelope): Message {
  demand(envelope.partition === group.partition, 'a message is for another partition');
  return toTimeless(envelope) ?? toMessageOfEpoch(group, envelope);
}

/** The messages by which a member in an earlier epoch finds that out, and catches up. */
function toTimeless(envelope: Wire.Envelope): Message | undefined {
  const { epoch, status, relay, fetchBlocks, fetchedBlocks, host } = envelope;
  if (status) {
    [epoch, status.view, status.stable, status.accepted, status.certified].forEach(count);
    [status.wantedView, status.agreedView].forEach(count);
    return { type: 'status', epoch, ...status };
  }
  if (relay) return { type: 'relay', ...relay };
  if (fetchBlocks) return { type: 'fetchBlocks', from: count(fetchBlocks.from) };
  if (fetchedBlocks) {
    const blocks = fetchedBlocks.blocks.map(({ sequence, batch, result, certificate }) => ({
      sequence: count(sequence),
      batch: toBatch(batch),
      result: hash(result),
      certificate: ownedCertificate(certificate),
    }));
    return { type: 'fetchedBlocks', blocks };
  }
  return host && { type: 'host', payload: host };
}

function toMessageOfEpoch(group: Group, envelope: Wire.Envelope): Message {
  demand(envelope.epoch === group.epoch, 'a message is for another epoch');
  const { prePrepare, prepare, commit, attestation, stable, viewChange, newView } = envelope;
  const { fetchBatch, fetchedBatch } = envelope;
  if (prePrepare) {
    const { view, sequence, batch, signature } = prePrepare;
    return {
      type: 'prePrepare',
      view: count(view),
      sequence: count(sequence),
      batch: toBatch(batch),
      signature: owned(signature),
    };
  }
  if (prepare)
    return { type: 'prepare', ...toAssignment(prepare), signature: owned(prepare.signature) };
  if (commit) return { type: 'commit', ...toAssignment(commit) };
  if (attestation)
    return {
      type: 'attestation',
      ...toExecution(attestation),
      signature: owned(attestation.signature),
    };
  if (stable) return { type: 'stable', checkpoint: toAttested(stable) };
  if (viewChange) return toViewChange(viewChange);
  if (newView) {
    const { view, viewChanges, signature } = newView;
    return {
      type: 'newView',
      view: count(view),
      viewChanges: viewChanges.map(toViewChange),
      signature: owned(signature),
    };
  }
  if (fetchBatch)
    return {
      type: 'fetchBatch',
      sequence: count(fetchBatch.sequence),
      digest: hash(fetchBatch.digest),
    };
  if (fetchedBatch) {
    return {
      type: 'fetchedBatch',
      sequence: count(fetchedBatch.sequence),
      batch: toBatch(fetchedBatch.batch),
    };
  }
  throw new VerificationError('a message is of no known kind');
}

/** Leaves room to add to it without losing precision. */
function count(value: number): number {
  demand(value <= 2 ** 52, 'a number is too large');
  return value;
}

/** A decoded field is a view of its frame, and would keep alive whatever the sender padded it with. */
function owned(bytes: Bytes): Bytes {
  return new Uint8Array(bytes);
}

function ownedCertificate(certificate: Certificate): Certificate {
  return certificate.map(({ member, signature }) => {
    demand(signature.length === SIGNATURE_BYTES, 'a signature has the wrong length');
    return { member, signature: owned(signature) };
  });
}

function hash(bytes: Bytes): Hash {
  demand(bytes.length === HASH_BYTES, 'a hash has the wrong length');
  return toByteString(bytes);
}

function toBatch(batch: Wire.Batch | undefined): Batch {
  demand(batch !== undefined, 'a batch is missing');
  return createBatch(count(batch.timeMs), batch.payloads.map(owned));
}

function toAssignment({ view, sequence, digest }: Wire.Vote | Wire.PreparedProof): Assignment {
  return { view: count(view), sequence: count(sequence), digest: hash(digest) };
}

function toPreparedProof(proof: Wire.PreparedProof): PreparedProof {
  return { ...toAssignment(proof), certificate: ownedCertificate(proof.certificate) };
}

function toExecution({
  sequence,
  batchDigest,
  result,
}: Wire.Attestation | Wire.Checkpoint): Execution {
  return { sequence: count(sequence), batchDigest: hash(batchDigest), result: hash(result) };
}

function toAttested(checkpoint: Wire.Checkpoint): Attested {
  return { ...toExecution(checkpoint), certificate: ownedCertificate(checkpoint.certificate) };
}

function toViewChange({
  view,
  member,
  checkpoint,
  prepared,
  signature,
}: Wire.ViewChange): ViewChange {
  return {
    type: 'viewChange',
    view: count(view),
    member,
    checkpoint: checkpoint && toAttested(checkpoint),
    prepared: prepared.map(toPreparedProof),
    signature: owned(signature),
  };
}
