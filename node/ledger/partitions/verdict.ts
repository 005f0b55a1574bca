/** From all the votes on a global transaction to its verdict, which every partition works out alike. */

import { Verdict } from '../../../client/protocol/generated/ledger.js';
import type { VoteRecord } from '../../../client/protocol/generated/records.js';
import { VERDICTS } from '../../../client/protocol/outcome.js';
import { NO_BYTES, areEqual } from '../../../crypto/bytes.js';

/** As in one partition, these are found before a repeated transfer is. */
const FIRST = [Verdict.unauthorized, Verdict.invalid, Verdict.inexactAmount, Verdict.idReused];
/** These say nothing against the transaction itself, so any other objection comes before them. */
const LAST = [Verdict.held, Verdict.abandoned];

export const verdictOf = ({ verdict }: VoteRecord): Verdict => VERDICTS[verdict] ?? Verdict.unset;
export const isFor = (vote: VoteRecord): boolean => verdictOf(vote) === Verdict.committed;

/** `votes` are in rising order of voter. */
export function verdictFrom(votes: readonly VoteRecord[]): Verdict {
  const verdicts = votes.map(verdictOf);
  const first = FIRST.find((verdict) => verdicts.includes(verdict));
  if (first !== undefined) return first;
  if (verdicts.includes(Verdict.duplicate)) {
    // A partition that never saw the transaction cannot say whether it keeps a payer.
    if (verdicts.includes(Verdict.abandoned)) return Verdict.abandoned;
    const isRepeat = (vote: VoteRecord): boolean =>
      !vote.hasPayer || verdictOf(vote) === Verdict.duplicate;
    return votes.every(isRepeat) ? Verdict.duplicate : Verdict.idReused;
  }
  const objections = verdicts.filter((verdict) => verdict !== Verdict.committed);
  const objection = objections.find((verdict) => !LAST.includes(verdict)) ?? objections[0];
  return objection ?? (doAssetsMatch(votes) ? Verdict.committed : Verdict.noSuchPayee);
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
