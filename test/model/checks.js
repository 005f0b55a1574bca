// What is asked of the model. Claims are in properties.pml, and switches in ledger.pml.
//
// A claim either `holds` in every run, or is refuted by a run: a `witness` if that run is wanted,
// a `counterexample` if it is a flaw. Each claim that holds is refuted in some weaker variant.

export const VARIANTS = [
  {
    name: 'shipped',
    title: 'The protocol that ships',
    switches: [],
    holds: [
      'termination',
      'agreement',
      'equalVersions',
      'equalValues',
      'noDirtyRead',
      'noNonRepeatableRead',
      'noLostUpdate',
      'noWriteSkew',
      'oneSnapshot',
      'serializableUpdates',
    ],
    witness: ['neverAllCommit', 'neverAbort', 'neverReadOnlyCommit', 'neverApart'],
  },
  {
    name: 'lies',
    title: 'The same, with a record of the lies',
    switches: ['RECORD_LIES'],
    witness: ['neverCatchFalseRead', 'neverCatchFalseOutcome', 'neverTakeStaleSnapshot'],
  },
  {
    name: 'no-proof',
    title: 'No read proof: applications see lies, but certification alone keeps updates safe',
    switches: ['NO_READ_PROOF'],
    holds: ['noLostUpdate', 'noWriteSkew', 'serializableUpdates'],
    witness: ['neverAllCommit', 'neverAbort'],
    counterexample: ['noDirtyRead', 'noNonRepeatableRead', 'oneSnapshot'],
  },
  {
    name: 'equation-3',
    title: 'Equation 3 as written, with unverified reads as in the paper: updates are unsafe',
    switches: ['NO_READ_PROOF', 'EQUATION_3'],
    counterexample: ['noLostUpdate', 'noWriteSkew', 'serializableUpdates'],
  },
  {
    name: 'equation-3-masked',
    title: 'Equation 3 behind read proofs: masked, as no false pair reaches certification',
    switches: ['EQUATION_3'],
    holds: ['serializableUpdates'],
  },
  {
    name: 'one-voucher',
    title: 'Believing f servers, not f+1',
    switches: ['ONE_VOUCHER'],
    counterexample: ['agreement', 'noDirtyRead'],
  },
  {
    name: 'no-failover',
    title: 'Waiting for ever on a silent server',
    switches: ['NO_FAILOVER'],
    counterexample: ['termination'],
  },
  {
    name: 'no-order',
    title: 'A broadcast with no total order',
    switches: ['NO_TOTAL_ORDER'],
    counterexample: ['agreement', 'equalVersions', 'equalValues'],
  },
];

export function checksOf(variant) {
  return ['holds', 'witness', 'counterexample'].flatMap((expected) =>
    (variant[expected] ?? []).map((claim) => ({
      name: `${variant.name}/${claim}`,
      claim,
      expected,
    })),
  );
}
