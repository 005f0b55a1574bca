// The planted bugs. Each replaces `find`, which must occur exactly once in `file`, by `replace`.
// Every check in `caughtBy` must catch it: `checks.js` describes the two kinds.

const tests = (file, grep) => ({ files: [`test/${file}.test.js`], grep });
const longTests = (file, grep) => ({ files: [`test/${file}.long.js`], grep });

/** The simulator must find it too, within its first seeds, and say that this is what went wrong. */
const simulator = (violation, partitions = '--no-partitions') => ({
  command: ['test/simulation/main.js', '--runs', '400', '--jobs', '1', partitions],
  whenPlanted: ['--until', violation],
  failure: new RegExp(`seed \\d+: .*(${violation}).*`),
});
const splitSimulator = (violation) => simulator(violation, '--partitions');

const NORMAL_CASE = 'bft-broadcast/normal-case';
const VIEW_CHANGE = 'bft-broadcast/view-change';
const EXECUTION = 'node/ledger/execute-block';
const READ_PROOF = 'client/protocol/read-proof';
const JOINING = 'node/peers/joining';
const TRANSFER = 'node/peers/state-transfer';
const TRANSFERS = 'node/ledger/transfers';
const RIGHTS = 'node/ledger/rights';
const APPROVALS = 'node/ledger/approvals';
const RETIRED_KEYS = 'node/peers/retired-keys';
const CACHING = 'node/read-replica/caching';
const REPLICA_LIARS = 'node/read-replica/liars';
const REPLICA_RIGHTS = 'node/read-replica/rights';
const LEVEL_STORE = 'node/storage/level-store';
const TORN_READ = 'written together|went back|sum of EUR|G-single|G2|inconsisten|client-order';

export const MUTANTS = [
  // Thresholds and certificates
  {
    name: 'quorum-one-short',
    file: 'crypto/certificate.ts',
    find: 'Math.ceil((size + faultsTolerated(size) + 1) / 2)',
    replace: 'Math.ceil((size + faultsTolerated(size) + 1) / 2) - 1',
    caughtBy: [
      tests(NORMAL_CASE, 'one fewer is not'),
      simulator('prepared two batches|to replace what'),
    ],
  },
  {
    name: 'quorum-always-2f-plus-1',
    file: 'crypto/certificate.ts',
    find: 'Math.ceil((size + faultsTolerated(size) + 1) / 2)',
    replace: '2 * faultsTolerated(size) + 1',
    caughtBy: [tests(NORMAL_CASE, 'one fewer is not')],
  },
  {
    name: 'f-signatures-accepted',
    file: 'client/protocol/header.ts',
    find: 'signed.certificate, witnesses)',
    replace: 'signed.certificate, witnesses - 1)',
    caughtBy: [tests('client/protocol/header')],
  },
  {
    name: 'signer-counted-twice',
    file: 'crypto/certificate.ts',
    find: 'signed.member <= previous',
    replace: 'signed.member < previous',
    caughtBy: [tests('crypto/certificate')],
  },
  {
    name: 'prepare-fits-any-view',
    file: 'crypto/certificate.ts',
    find: 'Tag.prepare, [view, sequence, digest]',
    replace: 'Tag.prepare, [sequence, digest]',
    caughtBy: [tests(NORMAL_CASE, 'a signature counts only')],
  },

  // Agreement and view changes
  {
    name: 'commits-one-short',
    file: 'bft-broadcast/agreement.ts',
    find: 'slot.commits.matching(assignment).length >= state.quorum',
    replace: 'slot.commits.matching(assignment).length >= state.quorum - 1',
    caughtBy: [tests(NORMAL_CASE, 'being prepared is not enough')],
  },
  {
    name: 'prepared-certificate-dropped',
    file: 'bft-broadcast/view-change.ts',
    find: 'state.slotsInOrder().flatMap((slot) => slot.prepared ?? [])',
    replace: '[]',
    caughtBy: [tests('bft-broadcast/carried-batch'), simulator('to replace what')],
  },
  {
    name: 'lowest-view-carried',
    file: 'bft-broadcast/view-plan.ts',
    find: 'proof.view > (highest.get(proof.sequence)?.view ?? -1)',
    replace: 'proof.view < (highest.get(proof.sequence)?.view ?? Infinity)',
    caughtBy: [tests(VIEW_CHANGE, 'the one from the later view')],
  },
  {
    name: 'carried-batch-overwritten',
    file: 'bft-broadcast/view-change.ts',
    find: 'if (state.isInWindow(assignment.sequence)) acceptCarried(state, assignment);',
    replace: 'state.carriedUpTo = 0;',
    caughtBy: [tests(VIEW_CHANGE, 'cannot put another batch')],
  },
  {
    name: 'fetched-block-uncertified',
    file: 'bft-broadcast/catch-up.ts',
    find: 'state.witnesses,',
    replace: '1,',
    caughtBy: [tests(NORMAL_CASE, 'takes no block that lacks')],
  },

  // The disk
  {
    name: 'vote-forgotten-at-restart',
    file: 'bft-broadcast/recovery.ts',
    find: "record.type === 'prePrepare' || record.type === 'prepare'",
    replace: "record.type === 'prepare'",
    caughtBy: [tests(NORMAL_CASE, 'also after a restart'), simulator('contradicted itself')],
  },
  {
    name: 'prepared-forgotten-at-restart',
    file: 'bft-broadcast/agreement.ts',
    find: "state.save({ type: 'prepared', proof: slot.prepared });",
    replace: '',
    caughtBy: [tests('bft-broadcast/carried-batch')],
  },
  {
    name: 'sent-before-fsync',
    file: 'node/ordering/pbft-host.ts',
    find: 'votes.whenDurable(() => this.#perform(effect));',
    replace: '{ votes.whenDurable(() => undefined); queueMicrotask(() => this.#perform(effect)); }',
    caughtBy: [tests('faults/slow-disk'), simulator('not yet on its disk')],
  },
  {
    name: 'header-signed-before-fsync',
    file: 'node/ordering/pbft-host.ts',
    find: 'journal.whenDurable(() =>\n',
    replace: 'queueMicrotask(() =>',
    caughtBy: [tests('faults/slow-disk'), simulator('not yet on its disk')],
  },
  {
    name: 'level-write-without-sync',
    file: 'node/storage/level-store.ts',
    find: 'sync: true,',
    replace: 'sync: false,',
    caughtBy: [tests(LEVEL_STORE, 'synced')],
  },
  {
    name: 'failed-write-ignored',
    file: 'node/storage/journal.ts',
    find: 'await this.store.write(this.#beingWritten);',
    replace: 'await this.store.write(this.#beingWritten).catch(() => undefined);',
    caughtBy: [tests('faults/full-disk')],
  },
  {
    name: 'record-checksum-ignored',
    file: 'node/storage/checksum.ts',
    find: 'checksum === checksumOf(key, value) ? value : undefined',
    replace: 'value',
    caughtBy: [tests(LEVEL_STORE, 'has changed')],
  },

  // Rejoining, state transfer and pruning
  {
    name: 'wiped-node-votes-at-once',
    file: 'node/peers/joining.ts',
    find: '{ firstLife: life } : { laterLife: life }',
    replace: '{ firstLife: life } : { firstLife: life }',
    caughtBy: [
      tests(JOINING, 'finds that it has lost'),
      simulator('before and after it lost its log'),
    ],
  },
  {
    name: 'old-rejoin-taken-for-its-own',
    file: 'node/peers/joining.ts',
    find: 'if (rejoin?.nonce !== this.#nonce) return;',
    replace: 'if (rejoin === undefined) return;',
    caughtBy: [tests(JOINING, 'draws a new nonce')],
  },
  {
    name: 'votes-in-an-epoch-it-has-left',
    file: 'node/storage/vote-log.ts',
    find: ' || epoch < this.#standing.epoch',
    replace: '',
    caughtBy: [tests(JOINING, 'one that it has left')],
  },
  {
    name: 'lost-log-tail-unnoticed',
    file: 'node/storage/level-store.ts',
    find: 'count.read() > lastWrite',
    replace: 'false',
    caughtBy: [tests('faults/damaged-files', 'a store with')],
  },
  {
    name: 'fetched-outcomes-unchecked',
    file: 'client/protocol/whole-block.ts',
    find: '.root === header.outcomes.root',
    replace: ".root !== ''",
    caughtBy: [tests(TRANSFER, 'leaves out outcomes')],
  },
  {
    name: 'ids-not-fetched-with-a-snapshot',
    file: 'node/ledger/decided-ids.ts',
    find: 'mayHoldLiveIds(snapshot, block) || block.height',
    replace: 'block.height',
    caughtBy: [tests(TRANSFER, 'does not run it again')],
  },
  {
    name: 'snapshot-pruned-by-its-own-age',
    file: 'node/upkeep/pruner.ts',
    find: 'last.timeMs - blocks.head(height).header.timeMs',
    replace: 'last.timeMs - blocks.head(firstSnapshot).header.timeMs',
    caughtBy: [tests('node/upkeep/pruner', 'by default')],
  },

  // Certification
  {
    name: 'no-version-check',
    file: 'node/ledger/certification.ts',
    find: 'if (current.version !== version)',
    replace: 'if (false)',
    caughtBy: [tests(EXECUTION)],
  },
  {
    name: 'no-digest-check',
    file: 'node/ledger/certification.ts',
    find: 'if (current.digest !== digest)',
    replace: 'if (false)',
    caughtBy: [tests(EXECUTION)],
  },
  {
    name: 'no-range-check',
    file: 'node/ledger/certification.ts',
    find: 'if (!isUnchanged(range, state))',
    replace: 'if (false)',
    caughtBy: [tests(EXECUTION), simulator('G2|G-single')],
  },
  {
    name: 'no-duplicate-check',
    file: 'node/ledger/execute-block.ts',
    find: '!isTimely(expiryMs, timeMs) || decided.find(id) !== undefined',
    replace: '!isTimely(expiryMs, timeMs)',
    caughtBy: [tests(EXECUTION, 'exactly once'), simulator('a second outcome')],
  },
  {
    name: 'ids-forgotten-at-restart',
    file: 'node/chain.ts',
    find: 'this.#recallDecided();',
    replace: '',
    caughtBy: [tests(EXECUTION, 'exactly once')],
  },
  {
    name: 'writes-sorted-by-locale',
    file: 'node/ledger/execute-block.ts',
    find: 'compare(first.key, second.key)',
    replace: 'first.key.localeCompare(second.key)',
    caughtBy: [tests('faults/locales')],
  },
  {
    name: 'no-quota-for-one-client',
    file: 'bft-broadcast/request-pool.ts',
    find: '!own.hasRoomFor(request, senderQuota)',
    replace: 'false',
    caughtBy: [tests('bft-broadcast/fair-shares')],
  },

  // What a client believes
  {
    name: 'proof-for-the-wrong-key',
    file: 'crypto/tree/verify.ts',
    find: 'if (leaves[index]?.key === key) return leaves[index];',
    replace: 'if (leaves[index] !== undefined) return leaves[index];',
    caughtBy: [tests(READ_PROOF, 'of another key')],
  },
  {
    name: 'hidden-key-taken-as-absent',
    file: 'crypto/tree/verify.ts',
    find: "demand(!itemAt(gaps, index), 'the proof hides a key that was asked for');",
    replace: '',
    caughtBy: [tests('crypto/tree/forgeries')],
  },
  {
    name: 'gap-in-range-ignored',
    file: 'crypto/tree/verify.ts',
    find: 'if (!itemAt(gaps, index)) return false;',
    replace: 'return false;',
    caughtBy: [tests(READ_PROOF, 'row left out')],
  },
  {
    name: 'value-not-matched-to-digest',
    file: 'client/protocol/read-proof.ts',
    find: 'valueDigest(salted) === digest',
    replace: 'true',
    caughtBy: [tests(READ_PROOF)],
  },
  {
    name: 'outcome-of-another-transaction',
    file: 'client/protocol/outcome.ts',
    find: 'outcome.id === id',
    replace: 'true',
    caughtBy: [tests('client/protocol/outcome')],
  },
  {
    name: 'older-snapshot-accepted',
    file: 'client/cluster/reader.ts',
    find: 'snapshot.height >= height',
    replace: 'true',
    caughtBy: [tests('faults/lagging-node'), simulator('client-order|real-time-order|lost-write')],
  },
  {
    name: 'transaction-changes-snapshot',
    file: 'client/transaction/snapshot-view.ts',
    find: ': read(this.snapshot);',
    replace: ': read(undefined);',
    caughtBy: [
      tests('faults/lagging-node'),
      simulator('inconsistent-snapshot|G-single|internal-inconsistency'),
    ],
  },
  {
    name: 'strict-read-without-no-op',
    file: 'client/cluster/submitter.ts',
    find: 'this.#gathering?.decisions ?? this.submit(NO_OP, 0)',
    replace: 'this.#gathering?.decisions',
    caughtBy: [tests('faults/lagging-node'), simulator('real-time-order|lost-write')],
  },
  {
    name: 'one-node-sets-the-time',
    file: 'client/cluster/ledger-time.ts',
    find: 'itemAt(leadsMs, leadsMs.length >>> 1)',
    replace: 'itemAt(leadsMs, 0)',
    caughtBy: [tests('faults/wrong-clocks')],
  },

  // Money, rights and members
  {
    name: 'overdraft-for-all',
    file: 'node/ledger/transfers.ts',
    find: 'record.overdraft ? UNITS_MAX : 0n',
    replace: 'UNITS_MAX',
    caughtBy: [tests(TRANSFERS, 'overdraws'), simulator('should be overdrawn')],
  },
  {
    name: 'anyone-may-debit',
    file: 'node/ledger/transfers.ts',
    find: ' || toByteString(payer.record.owner) !== signer',
    replace: '',
    caughtBy: [tests(TRANSFERS, 'cannot debit'), simulator('transfer should be unauthorized')],
  },
  {
    name: 'assets-mixed',
    file: 'node/ledger/transfers.ts',
    find: ' || !isAlike',
    replace: '',
    caughtBy: [tests(TRANSFERS, 'another asset')],
  },
  {
    name: 'transfer-id-forgotten',
    file: 'node/ledger/transfers.ts',
    find: 'if (repeats.length === 0) return undefined;',
    replace: 'if (repeats.length >= 0) return undefined;',
    caughtBy: [
      tests(TRANSFERS, 'exact repeat'),
      simulator('should be duplicate|should be idReused'),
    ],
  },
  {
    name: 'salt-known-to-payer',
    file: 'node/ledger/writes.ts',
    find: 'saltValue(secret, key, value)',
    replace: 'saltValue(nonce, key, value)',
    caughtBy: [tests(TRANSFERS, 'salt')],
  },
  {
    name: 'certified-before-rights',
    file: 'node/ledger/judge.ts',
    find: '    checkRights(given) ??\n    certify(transaction, state) ??',
    replace: '    certify(transaction, state) ??\n    checkRights(given) ??',
    caughtBy: [tests(RIGHTS, 'readset')],
  },
  {
    name: 'append-overwrites',
    file: 'node/ledger/judge.ts',
    find: ' && state.get(key) === undefined',
    replace: '',
    caughtBy: [tests(RIGHTS, 'append')],
  },
  {
    name: 'scan-checked-at-its-start',
    file: 'client/protocol/rights.ts',
    find: ' && !this.#steps.some(isGap)',
    replace: '',
    caughtBy: [tests('client/rights', 'scan')],
  },
  {
    name: 'rights-cached-for-good',
    file: 'node/stored-chain.ts',
    find: 'block.writes[0] && isIn(SYSTEM_SPACE, block.writes[0].key)',
    replace: 'false',
    caughtBy: [tests('client/rights', 'both ways')],
  },
  {
    name: 'approval-never-expires',
    file: 'node/ledger/approvals.ts',
    find: '.expiryMs >= block.timeMs',
    replace: '.expiryMs >= 0',
    caughtBy: [tests(APPROVALS, 'a week')],
  },
  {
    name: 'approval-outlives-its-undoing',
    file: 'node/ledger/approvals.ts',
    find: '...undone.map(deleteOf)',
    replace: '...undone.slice(0, 0).map(deleteOf)',
    caughtBy: [tests(APPROVALS, 'old approval')],
  },
  {
    name: 'signature-fits-another-handover',
    file: 'crypto/certificate.ts',
    find: '[handover, partition',
    replace: '[clusterId, partition',
    caughtBy: [tests('client/protocol/roster', 'misled')],
  },
  {
    name: 'handover-one-short',
    file: 'node/ledger/members.ts',
    find: 'ready.length + 1 <',
    replace: 'ready.length + 2 <',
    caughtBy: [tests('node/ledger/members', 'quorum')],
  },
  {
    name: 'retired-members-still-sign',
    file: 'client/protocol/header.ts',
    find: 'return header.height < end.height && ',
    replace: 'return ',
    caughtBy: [tests('client/protocol/roster', 'removed member')],
  },
  {
    name: 'writes-need-no-right',
    file: 'node/ledger/judge.ts',
    find: 'writes.find((write) => !mayWrite(write))?.key',
    replace: 'undefined',
    caughtBy: [tests(RIGHTS, 'as far as their prefix'), simulator('should be unauthorized')],
  },
  {
    name: 'threshold-one-short',
    file: 'node/ledger/approvals.ts',
    find: 'if (approvalsLacking > 0) return keep',
    replace: 'if (approvalsLacking > 1) return keep',
    caughtBy: [tests(APPROVALS, 'both have approved'), simulator('approve .* lacking 1, and is')],
  },

  // The feed, the past and outcomes
  {
    name: 'feed-needs-no-right',
    file: 'node/questions/questions.ts',
    find: 'if (!mayHave()) return',
    replace: 'if (false) return',
    caughtBy: [tests('client/watch', 'needs the right'), simulator('beyond the rights')],
  },
  {
    name: 'feed-may-leave-writes-out',
    file: 'client/protocol/feed-proof.ts',
    find: 'demand(followsOn, ',
    replace: 'demand(true, ',
    caughtBy: [
      tests('client/protocol/feed-proof', 'left out'),
      simulator('the next change|the history of|last changes'),
    ],
  },
  {
    name: 'feed-may-skip-blocks',
    file: 'client/protocol/feed-proof.ts',
    find: 'last.height === height,',
    replace: 'last.height >= height,',
    caughtBy: [tests('client/protocol/feed-proof', 'other blocks')],
  },
  {
    name: 'cursor-repeats-a-change',
    file: 'client/feed/changes.ts',
    find: 'index > after.index',
    replace: 'index >= after.index',
    caughtBy: [tests('client/watch', 'resumes'), simulator('the next change')],
  },
  {
    name: 'feed-pages-not-chained',
    file: 'client/feed/page.ts',
    find: 'blocks[0]?.header.parent === last.hash',
    replace: 'blocks.length > 0',
    caughtBy: [tests(RETIRED_KEYS, 'by a log'), tests(RETIRED_KEYS, 'hide a change')],
  },
  {
    name: 'log-digest-not-compared',
    file: 'client/feed/log-proof.ts',
    find: ' && read.digest === digest',
    replace: '',
    caughtBy: [tests('client/past', 'old value under the current'), simulator('read notes at')],
  },
  {
    name: 'log-newer-version-ignored',
    file: 'client/feed/log-proof.ts',
    find: ' && version <= read.version',
    replace: '',
    caughtBy: [tests('client/past', 'was overwritten')],
  },
  {
    name: 'cache-mixes-snapshots',
    file: 'client/cache.ts',
    find: 'if (!this.#holds(snapshot)) this.#pages.clear();',
    replace: '',
    caughtBy: [simulator('read notes at|read a scan at')],
  },
  {
    name: 'blind-write-never-conflicts',
    file: 'client/transaction/workspace.ts',
    find: 'return [...this.#writes.keys()].filter((key) => !this.#reads.has(key));',
    replace: 'return [];',
    caughtBy: [simulator('second committer')],
  },
  {
    name: 'never-on-one-word',
    file: 'client/cluster/outcome-search.ts',
    find: "count('never') >= witnessCount(size)",
    replace: "count('never') >= 1",
    caughtBy: [tests('client/outcome', 'word of f nodes'), simulator('"never" of')],
  },
  {
    name: 'never-before-the-expiry',
    file: 'node/questions/outcome-search.ts',
    find: 'const isLive = expiryMs >= chain.last.timeMs;',
    replace: 'const isLive = false;',
    caughtBy: [tests('client/outcome', 'says pending')],
  },
  {
    name: 'never-of-pruned-blocks',
    file: 'node/questions/outcome-search.ts',
    find: 'firstBlock === 1 ||',
    replace: 'firstBlock >= 1 ||',
    caughtBy: [tests('client/outcome', 'PRUNED, not never')],
  },
  {
    name: 'outcome-dated-at-any-time',
    file: 'client/protocol/outcome.ts',
    find: 'isTimely(expiryOf(id), timeMs)',
    replace: 'true',
    caughtBy: [tests(RETIRED_KEYS, 'later outcome')],
  },

  // Locks and fast paths
  {
    name: 'lock-without-the-right',
    file: 'node/locks/lock-table.ts',
    find: '!chain.authority.rightsOf(client).allows(Right.write, key)',
    replace: 'false',
    caughtBy: [tests('client/locks', 'may write it')],
  },
  {
    name: 'lock-held-idle-for-free',
    file: 'node/locks/lock-table.ts',
    find: 'next?.claimant.idle.isOpen === false',
    replace: 'false',
    caughtBy: [tests('client/locks', 'leases run out')],
  },
  {
    name: 'padded-varint-accepted',
    file: 'client/protocol/fields.ts',
    find: 'byte > 0 || count === 1',
    replace: 'true',
    caughtBy: [tests('client/protocol/fields', 'canonical')],
  },

  // Replicas
  {
    name: 'replica-cache-keyed-by-key',
    file: 'node/read-replica/value-cache.ts',
    find: 'const value = attempt.fetched.get(entry.digest) ?? this.#values.get(entry.digest);',
    replace: `const value = this.#values.get(entry.key) ?? attempt.fetched.get(entry.digest);
      if (value !== undefined) this.#values.set(entry.key, value);`,
    caughtBy: [tests(CACHING, 'each snapshot its own'), simulator('sent a value')],
  },
  {
    name: 'replica-cache-keeps-every-version',
    file: 'node/read-replica/value-cache.ts',
    find: 'this.#values.delete(before.digest)',
    replace: 'this.#values.has(before.digest)',
    caughtBy: [tests(CACHING, 'busy key')],
  },
  {
    name: 'fetched-value-unchecked',
    file: 'client/protocol/replication.ts',
    find: 'const digest = valueDigest(value);',
    replace: 'const digest = entries[index]?.digest;',
    caughtBy: [tests(REPLICA_LIARS, 'owner that forges'), simulator('sent a value')],
  },
  {
    name: 'copied-value-unchecked',
    file: 'client/protocol/replication.ts',
    find: 'valueDigest(value) === leaf.digest',
    replace: 'true',
    caughtBy: [tests(REPLICA_LIARS, 'forges the snapshot')],
  },
  {
    name: 'followed-writes-unchecked',
    file: 'client/protocol/whole-block.ts',
    find: 'new MerkleList(leaves.map(({ hash }) => listLeafHash(hash))).root === header.writes.root',
    replace: 'true',
    caughtBy: [tests(REPLICA_LIARS, 'forges blocks')],
  },
  {
    name: 'replica-state-root-unchecked',
    file: 'node/read-replica/applied-chain.ts',
    find: ' || state.rootHash !== header.stateRoot',
    replace: '',
    caughtBy: [longTests('node/read-replica/chain', 'state root')],
  },
  {
    name: 'replica-starts-from-retired-members',
    file: 'client/replicas/upstream.ts',
    find: ' && best.height >= session.handoverHeight',
    replace: '',
    caughtBy: [longTests('node/read-replica/members', 'snapshot of theirs')],
  },
  {
    name: 'replica-refusal-counted',
    file: 'client/cluster/failures.ts',
    find: 'this.#ranking.inRosterOrder.filter((link) => this.#failures.get(link) === failure)',
    replace: '[...this.#failures.values()].filter((each) => each === failure)',
    caughtBy: [tests('client/replicas', 'refusals')],
  },
  {
    name: 'replication-without-log-right',
    file: 'node/questions/replica-questions.ts',
    find: 'chain.authority.rightsOf(key).has(Right.log)',
    replace: 'true',
    caughtBy: [tests(REPLICA_RIGHTS, 'without "log"')],
  },
  {
    name: 'replica-keeps-old-rights',
    file: 'node/stored-chain.ts',
    find: 'if (block.writes[0] && isIn(',
    replace: 'if (batch !== NO_BATCH && block.writes[0] && isIn(',
    caughtBy: [tests(REPLICA_RIGHTS, 'revoked')],
  },

  // Partitions
  {
    name: 'two-way-reads-pending-write',
    file: 'node/ledger/partitions/holds.ts',
    find: 'reads.find(isWritten) ??',
    replace: '',
    caughtBy: [splitSimulator('reads what is to be written')],
  },
  {
    name: 'two-way-scans-pending-write',
    file: 'node/ledger/partitions/holds.ts',
    find: 'transaction.ranges.find(isWrittenIn)?.gte ??',
    replace: '',
    caughtBy: [splitSimulator('scans what is to be written')],
  },
  {
    name: 'two-way-writes-pending-read',
    file: 'node/ledger/partitions/holds.ts',
    find: 'held.reads.has(key) || this.#isScanned(key)',
    replace: 'this.#isScanned(key)',
    caughtBy: [splitSimulator('writes what was read')],
  },
  {
    name: 'two-way-writes-pending-scan',
    file: 'node/ledger/partitions/holds.ts',
    find: 'held.reads.has(key) || this.#isScanned(key)',
    replace: 'held.reads.has(key)',
    caughtBy: [splitSimulator('writes what was scanned')],
  },
  {
    name: 'two-way-writes-pending-write',
    file: 'node/ledger/partitions/holds.ts',
    find: 'writes.find(isWritten) ??',
    replace: '',
    caughtBy: [splitSimulator('writes what is to be written')],
  },
  {
    name: 'snapshot-without-deferral',
    file: 'node/ledger/partitions/tally.ts',
    find: 'this.part && this.round > reached',
    replace: 'false',
    caughtBy: [splitSimulator('no deferral')],
  },
  {
    name: 'snapshot-spoilt-in-secret',
    file: 'node/ledger/partitions/exchange.ts',
    find: 'if (part) passed = Math.max(passed, tally.round);',
    replace: '',
    caughtBy: [splitSimulator(`half of a transaction|${TORN_READ}`)],
  },
  {
    name: 'snapshot-settled-too-soon',
    file: 'node/ledger/partitions/exchange.ts',
    find: 'settled = Math.min(settled, tally.round)',
    replace: 'settled = this.#round',
    caughtBy: [splitSimulator(`half of a transaction|${TORN_READ}`)],
  },
  {
    name: 'snapshot-of-newest-blocks',
    file: 'client/partitions/global-snapshots.ts',
    find: 'settled > Math.max(passed, seenRound)',
    replace: 'true',
    caughtBy: [splitSimulator(TORN_READ)],
  },
  {
    name: 'read-ignores-holds',
    file: 'client/partitions/live-view.ts',
    find: '!stand.isGlobal && found.some(isHeld)',
    replace: 'false',
    caughtBy: [splitSimulator(TORN_READ)],
  },
  {
    name: 'move-unchecked',
    file: 'client/partitions/live-view.ts',
    find: 'return isUnchanged || ',
    replace: 'return true || ',
    caughtBy: [splitSimulator(TORN_READ)],
  },
  {
    name: 'letters-unverified',
    file: 'node/ledger/partitions/mailroom.ts',
    find: 'verifyLetters(sender, this.#own, first, reply)',
    replace:
      '{ snapshot: { roster: sender.changes.length }, letters: reply.values.map((value) => LetterRecord.decode(value.subarray(16))) }',
    caughtBy: [splitSimulator('other verdict|against a vote|more letters|before all its votes')],
  },
  {
    name: 'letters-taken-twice',
    file: 'node/ledger/partitions/mailroom.ts',
    find: 'letters.slice(post.received + 1 - first)',
    replace: 'letters',
    caughtBy: [splitSimulator('more letters')],
  },
  {
    name: 'no-money-set-aside',
    file: 'node/ledger/transfers.ts',
    find: 'spare >= debit',
    replace: 'spare >= 0n',
    caughtBy: [splitSimulator('can be applied|overdrawn')],
  },
  {
    name: 'assets-not-compared',
    file: 'node/ledger/partitions/verdict.ts',
    find: '(doAssetsMatch(votes) ?',
    replace: '(true ?',
    caughtBy: [splitSimulator('the sum of')],
  },

  // Evidence
  {
    name: 'evidence-of-one-statement',
    file: 'client/protocol/evidence.ts',
    find: ' && differ(first, second),',
    replace: ',',
    caughtBy: [tests('client/protocol/evidence', 'pieced together')],
  },
  {
    name: 'evidence-from-retired-members',
    file: 'node/evidence/witness.ts',
    find: 'return roster === this.#parts.chain.cluster.changes.length;',
    replace: 'return roster <= this.#parts.chain.cluster.changes.length;',
    caughtBy: [tests('node/evidence/cluster', 'taken in their time')],
  },
];
