/** From all the votes on a global transaction to its verdict, which every partition works out alike. */

import { Verdict } from '../../../client/protocol/generated/ledger.js';
import type { VoteRecord } from '../../../client/protocol/generated/records.js';
import { VERDICTS } from '../../../client/protocol/outcome.js';
import { NO_BYTES, areEqual } from '../../../crypto/bytes.js';

/** As in one partition, these are found before a repeated transfer is. */
const FIRST = [Verdict.unauthorized, Verdict.invalid, Verdict.inexactAmount, Verdict.idReused];
/** A partition finds these before it finds that a transfer's first run is still pending there. */
const UNSURE = [Verdict.staleRead, Verdict.forgedRead, Verdict.staleRange, Verdict.held];
/** These say nothing against the transaction itself, so any other objection comes before them. */
const LAST = [Verdict.held, Verdict.abandoned];

export const verdictOf = ({ verdict }: VoteRecord): Verdict => VERDICTS[verdict] ?? Verdict.unset;
export const isFor = (vote: VoteRecord): boolean => verdictOf(vote) === Verdict.committed;

/** `votes` are in rising order of voter. */
export function verdictFrom(votes: readonly VoteRecord[]): Verdict {
  const verdicts = votes.map(verdictOf);
  // A retry's first run has changed what it reads or appends, so only the payers' partitions can judge it.
  const hasRepeat = verdicts.includes(Verdict.duplicate);
  const telling = hasRepeat ? votes.filter(({ hasPayer }) => hasPayer).map(verdictOf) : verdicts;
  const first = FIRST.find((verdict) => telling.includes(verdict));
  if (first === Verdict.unauthorized) return doubtOfRefusal(votes) ?? first;
  if (first !== undefined) return first;
  if (hasRepeat) {
    // A partition that never saw the transaction cannot say whether it keeps a payer.
    if (verdicts.includes(Verdict.abandoned)) return Verdict.abandoned;
    const others = telling.filter((verdict) => verdict !== Verdict.duplicate);
    if (others.some((verdict) => !UNSURE.includes(verdict))) return Verdict.idReused;
    return others[0] ?? Verdict.duplicate;
  }
  const objections = verdicts.filter((verdict) => verdict !== Verdict.committed);
  const objection = objections.find((verdict) => !LAST.includes(verdict)) ?? objections[0];
  return objection ?? (doAssetsMatch(votes) ? Verdict.committed : Verdict.noSuchPayee);
}

/**
 * A key that may only append is refused where its own first run took the key. So that refusal stands
 * only once the payers' partitions have ruled out a retry. Until then, this is why one could not.
 */
function doubtOfRefusal(votes: readonly VoteRecord[]): Verdict | undefined {
  const ofPayers = votes.filter(({ hasPayer }) => hasPayer).map(verdictOf);
  if (ofPayers.includes(Verdict.unauthorized)) return undefined;
  if (votes.map(verdictOf).includes(Verdict.abandoned)) return Verdict.abandoned;
  return ofPayers.find((verdict) => UNSURE.includes(verdict));
}

function doAssetsMatch(votes: readonly VoteRecord[]): boolean {
  return votes.every(({ voter, assets }) =>
    assets.every(({ partition, digest }) => {
      const other = votes.find((vote) => vote.voter === partition);
      return areEqual(
        digest,
        other?.assets.find((each) => each.partition === voter)?.digest ?? NO_BYTES,
      );
    }),
  );
}
