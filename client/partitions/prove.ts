/** A read proof in a cluster of several partitions. It takes the snapshot that a transaction would. */

import { assert, itemAt } from '../../crypto/assert.js';
import { PageFetcher, subjectOf } from '../proofs/prove.js';
import { type Part, sharesOf, toReadProof } from '../proofs/read-proof-file.js';
import { invalidInput } from '../protocol/errors.js';
import { isGlobalSnapshot } from '../protocol/partitions/exchange.js';
import { StartAgain } from '../transaction/start-again.js';
import type { ProofQuery, ReadOptions, ReadProof } from '../types.js';
import type { SplitBackend } from './backend.js';
import { LiveView } from './live-view.js';
import type { SpanningView } from './spanning-view.js';

export async function proveAcross(
  backend: SplitBackend,
  query: ProofQuery,
  options: ReadOptions | undefined,
): Promise<ReadProof> {
  // A view starts again only as its route grows, which it can do only so often.
  for (let view = backend.toRead(options); ; view = backend.toRead(options, view)) {
    try {
      return await proveIn(backend, view, query);
    } catch (error) {
      if (!(error instanceof StartAgain)) throw error;
    }
  }
}

async function proveIn(
  backend: SplitBackend,
  view: SpanningView,
  query: ProofQuery,
): Promise<ReadProof> {
  const subject = await subjectOf(view, query);
  const shares = sharesOf(backend.session.cluster.splits, subject);
  // The least read that takes the view into all of the partitions at once.
  if (subject.kind === 'range') await view.scan({ ...subject.range, reverse: false, limit: 1 });
  else await view.get(shares.flatMap((share) => ('keys' in share ? itemAt(share.keys, 0) : [])));

  const fetcher = new PageFetcher();
  const parts: Part[] = [];
  for (const share of shares) {
    const { session, views } = itemAt(backend.partitions, share.partition);
    const own = view.viewOf(share.partition);
    assert(own !== undefined, 'a view has the partitions that it has read');
    parts.push(await fetcher.fetch({ session, reader: views.reader, view: own }, share));
  }
  if (fetcher.hasMetHold) view.noteHold();
  const needsGlobal = parts.length > 1 || fetcher.hasMetHold;
  if (!needsGlobal || isGlobalSnapshot(parts.map(({ snapshot }) => snapshot)))
    return toReadProof(subject, parts);

  assert(!(view instanceof LiveView), 'a global route leads to a global snapshot');
  throw invalidInput(
    'a proof of that takes a global snapshot, and there was none at that point; leave out "at", or use the cursor of a read across all of these partitions',
  );
}
