// Evidence on each way that it travels: between nodes, to a client, and as a file.

import assert from 'node:assert/strict';
import { verifyFile } from '../../../dist/client/proofs/verify-file.js';
import { verifyConflict } from '../../../dist/client/protocol/evidence.js';
import { Testimony } from '../../../dist/client/protocol/generated/wire.js';
import { decodeOrReject, demand } from '../../../dist/crypto/assert.js';
import { Dossier } from '../../../dist/node/evidence/dossier.js';
import { Witness } from '../../../dist/node/evidence/witness.js';
import { attestation, fileOf, testimonyOf, twoOf, vote } from '../../node/evidence/fixtures.js';
import { NODES, cluster, noLog } from '../../node/fixtures.js';
import { memoryShelf } from '../../support/memory/shelf.js';
import { isVerificationError } from './expectations.js';

const TESTIMONIES = [vote, attestation].map((sign) => twoOf(sign, 2));
const ENCODED = TESTIMONIES.map((testimony) => Testimony.encode(testimony));
const FILES = TESTIMONIES.map((testimony) => Buffer.from(JSON.stringify(fileOf(testimony))));
const chain = { cluster, certifiedHeight: 0, term: { epoch: 0 } };

const openDossier = (files) =>
  Dossier.open({ chain, shelf: memoryShelf(files), background: { run() {} }, log: noLog });

function accusedIn(dossier) {
  const names = cluster.members.flatMap(({ key }) => dossier.against(key)?.accused.name ?? []);
  demand(names.length > 0, 'nobody is accused');
  return names;
}

async function hear(bytes) {
  const dossier = await openDossier();
  const peers = { linked: new Set(), tell() {}, isEntitled: () => true };
  const witness = new Witness({ chain, peers, dossier });
  for (const member of [1, 2]) witness.observe(cluster.group, 0, member, vote(NODES[member], 'x'));
  witness.onTestimony(NODES[3].publicKey, bytes);
  return accusedIn(dossier);
}

export const evidenceTargets = [
  {
    name: 'evidence for a client',
    covers: [verifyConflict],
    samples: ENCODED,
    open: (bytes) => [verifyConflict(cluster, decodeOrReject(Testimony, bytes)).accused.name],
  },
  {
    name: 'evidence or hearsay for a node',
    samples: [...ENCODED, Testimony.encode(testimonyOf(2, [vote(NODES[2], 'y')]))],
    open: hear,
  },
  {
    name: 'a file of evidence',
    covers: [verifyFile],
    samples: FILES,
    open: (bytes) => [verifyFile(cluster, Buffer.from(bytes).toString(), 'the file').node],
    isRejection: ({ code }) => code === 'BAD_PROOF',
  },
  {
    name: "a file in a node's folder of evidence",
    samples: FILES,
    open: async (bytes) =>
      accusedIn(await openDossier(new Map([['file.json', Buffer.from(bytes).toString()]]))),
  },
].map((target) => ({
  covers: [],
  isRejection: isVerificationError,
  check: (accused) => assert.deepEqual(accused, ['node2']),
  runs: 25,
  ...target,
}));
