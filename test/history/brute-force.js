// The definition of a valid history, applied by trying every order. It shares no code with the
// checker, so that each can be held against the other.

export const EMPTY_STATE = { lists: {}, rows: [] };

/** What a correct database answers to one operation, and its state afterwards. */
export function perform({ lists, rows }, operation) {
  const { type, key, element, reverse, limit } = operation;
  const list = lists[key] ?? [];
  switch (type) {
    case 'read':
      return { state: { lists, rows }, answer: list };
    case 'scan':
      return {
        state: { lists, rows },
        answer: (reverse ? rows.toReversed() : rows).slice(0, limit),
      };
    case 'append':
      return { state: { lists: { ...lists, [key]: [...list, element] }, rows } };
    case 'insert':
      return { state: { lists, rows: [...rows, key].sort() } };
    case 'delete':
      return { state: { lists, rows: rows.filter((row) => row !== key) } };
  }
}

export function isValid({ transactions }) {
  const steps = transactions.flatMap(stepsOf);

  function canFinish(state, done) {
    const left = steps.filter((step) => !done.includes(step));
    if (left.every(({ isOptional }) => isOptional)) return true;
    return left.some((step) => {
      if (left.some((other) => mustPrecede(other, step))) return false;
      if (step.transaction.outcome === 'conflict' && !hasCause(step.transaction, left))
        return false;
      const after = replay(state, step.transaction);
      return after !== undefined && canFinish(step.isCommit ? after : state, [...done, step]);
    });
  }
  return canFinish(EMPTY_STATE, []);
}

function stepsOf(transaction) {
  const { outcome, operations } = transaction;
  if (outcome === 'committed') return [{ transaction, isCommit: true }];
  const steps = operations.some(isQuery) || outcome === 'conflict' ? [{ transaction }] : [];
  if (outcome === 'unknown') steps.push({ transaction, isCommit: true, isOptional: true });
  return steps;
}

function mustPrecede(first, second) {
  if (first === second || first.isOptional) return false;
  if (first.transaction === second.transaction) return true;
  const { client, isStrict, began, operations } = second.transaction;
  const isUpdate = second.isCommit && !operations.every(isQuery);
  const isBound = isUpdate || isStrict || client === first.transaction.client;
  return isBound && first.transaction.ended < began;
}

/** The state after the transaction, or undefined if it would have read something else. */
function replay(state, { operations }) {
  for (const operation of operations) {
    const result = perform(state, operation);
    const recorded = operation.list ?? operation.rows?.map(({ key }) => key);
    if (String(result.answer) !== String(recorded)) return undefined;
    state = result.state;
  }
  return state;
}

function hasCause(victim, laterSteps) {
  return laterSteps
    .filter(({ isCommit, transaction }) => isCommit && transaction.began < victim.ended)
    .flatMap(({ transaction }) => transaction.operations.filter((each) => !isQuery(each)))
    .some((write) => victim.operations.some((query) => isAffected(query, write)));
}

function isAffected(query, { type, key }) {
  if (type === 'append') return query.type === 'read' && query.key === key;
  if (query.type !== 'scan') return false;
  const keys = query.rows.map((row) => row.key);
  if (type === 'delete') return keys.includes(key);
  return keys.length < query.limit || keys.some((row) => (query.reverse ? row < key : row > key));
}

function isQuery({ type }) {
  return type === 'read' || type === 'scan';
}
