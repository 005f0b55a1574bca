import {
  newViewStatement,
  prepareStatement,
  viewChangeStatement,
} from '../../../dist/bft-broadcast/messages.js';
import { attestationStatement, toCertificate } from '../../../dist/crypto/certificate.js';

function statementOf(group, message) {
  switch (message.type) {
    case 'prePrepare':
      return prepareStatement(group, { ...message, digest: message.batch.digest });
    case 'prepare':
      return prepareStatement(group, message);
    case 'attestation':
      return attestationStatement(group, message);
    case 'viewChange':
      return viewChangeStatement(group, message);
    case 'newView':
      return newViewStatement(group, message.view, message.viewChanges);
  }
}

/** The message with a valid signature on what it now says, if it is of a kind that is signed. */
export function signedAnew({ cluster, signer }, message) {
  const { epoch = cluster.group.epoch } = message;
  const statement = statementOf({ ...cluster.group, epoch }, message);
  return statement === undefined ? message : { ...message, signature: signer.sign(statement) };
}

/** By place among the members of its epoch, the signers that the villain has at hand. */
export function gangSeats({ cluster, signer, accomplices }) {
  const seats = [signer, ...accomplices].map((each) => [
    cluster.group.members.indexOf(each.publicKey),
    each,
  ]);
  return new Map(seats.filter(([place]) => place >= 0));
}

/** The gang's signatures, made up to `count` by repeats, or by the same under others' names. */
export function bogusCertificate(villain, statement, count) {
  const seats = gangSeats(villain);
  const signatures = Array.from(seats, ([member, { sign }]) => ({
    member,
    signature: sign(statement),
  }));
  const style = villain.world.random.pick(['short', 'repeated', 'relabelled']);
  const others = [...villain.cluster.group.members.keys()].filter((member) => !seats.has(member));
  while (style !== 'short' && signatures.length < count) {
    signatures.push({ ...signatures[0], ...(style === 'relabelled' && { member: others.pop() }) });
  }
  return toCertificate(signatures);
}
