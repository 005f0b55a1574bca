/** Forbids `folder` to import any of the project's code outside `allowed`. */
function layer(folder, allowed) {
  return {
    name: `${folder.replace('/', '-')}-imports-one-way`,
    severity: 'error',
    from: { path: `^${folder}/` },
    to: {
      path: '^(crypto|bft-broadcast|client|node|scripts|test)/',
      pathNot: `^(${[folder, ...allowed].join('|')})/`,
    },
  };
}

module.exports = {
  forbidden: [
    layer('crypto', []),
    layer('bft-broadcast', ['crypto']),
    layer('client/protocol', ['crypto']),
    layer('client', ['crypto']),
    layer('node', ['bft-broadcast', 'client/protocol', 'crypto']),
    layer('node/ledger', ['client/protocol', 'crypto']),
    layer('scripts', ['node', 'client', 'bft-broadcast', 'crypto']),
    {
      name: 'pure-folders-do-no-io',
      severity: 'error',
      from: { path: '^(crypto|bft-broadcast|client/protocol|node/ledger)/' },
      to: { dependencyTypes: ['core'], dependencyTypesNot: ['type-only', 'type-import'] },
    },
    {
      name: 'pure-folders-use-pure-libraries',
      severity: 'error',
      from: { path: '^(crypto|bft-broadcast|client/protocol|node/ledger)/' },
      to: {
        path: 'node_modules/',
        pathNot: 'node_modules/(@noble|sodium-native|protons-runtime|uint8arrays|uint8arraylist)/',
        dependencyTypesNot: ['type-only'],
      },
    },
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'node', 'default'],
    },
  },
};
