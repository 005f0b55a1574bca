/**
 * Checks a file's rows against the accounts that they name. An account's asset and owner never
 * change, so what passes here stays true while the rows are sent.
 */

import { inexactAmount } from '../../../books/records.js';
import { toUnits } from '../../../protocol/amount.js';
import { type ErrorCode, VeridurError, quote } from '../../../protocol/errors.js';
import type { Account, Database } from '../../../types.js';
import { warn } from '../../output.js';
import { describeLine } from '../../source-line.js';
import type { TransferRow } from './rows.js';

const READS_IN_FLIGHT = 250;

/** Holds undefined for an account that does not exist, and nothing for one that this key may not see. */
type Accounts = ReadonlyMap<string, Account | undefined>;

/** `signer` is this client's public key, in hex. */
export async function checkAccounts(
  db: Database,
  signer: string,
  rows: readonly TransferRow[],
): Promise<void> {
  const maySeeAll = await maySeeAllAccounts(db);
  const names = new Set(rows.flatMap(({ from, to }) => (maySeeAll ? [from, to] : [from])));
  const accounts = await readAccounts(db, [...names]);
  for (const row of rows) {
    const fault = faultOf(row, accounts, signer);
    if (fault === undefined) continue;
    const [code, reason] = fault;
    throw new VeridurError(code, `${describeLine(row.place)}: ${reason}; no row was sent`);
  }
  if (rows.some(({ to }) => !accounts.has(to))) {
    warn(
      'this key lacks the right "accounts", so a wrong payee shows only when its row is reached',
    );
  }
}

/** The read is strict, so that no later one is told by a node that lags that an account is absent. */
async function maySeeAllAccounts(db: Database): Promise<boolean> {
  const firstAccount = db.accounts({ freshness: 'strict' })[Symbol.asyncIterator]().next();
  return (await unlessRefused(firstAccount)) !== 'refused';
}

/** It stops at the first that it may not see. That is a payer, and no later row gets checked. */
async function readAccounts(db: Database, names: readonly string[]): Promise<Accounts> {
  const accounts = new Map<string, Account | undefined>();
  for (let done = 0; done < names.length && accounts.size === done; done += READS_IN_FLIGHT) {
    await Promise.all(
      names.slice(done, done + READS_IN_FLIGHT).map(async (name) => {
        const account = await unlessRefused(db.read((tx) => tx.account(name)));
        if (account !== 'refused') accounts.set(name, account);
      }),
    );
  }
  return accounts;
}

async function unlessRefused<Result>(read: Promise<Result>): Promise<Result | 'refused'> {
  try {
    return await read;
  } catch (error) {
    if (error instanceof VeridurError && error.code === 'UNAUTHORIZED') return 'refused';
    throw error;
  }
}

function faultOf(
  { from, to, amount }: TransferRow,
  accounts: Accounts,
  signer: string,
): [code: ErrorCode, reason: string] | undefined {
  const absent = [from, to].find((name) => accounts.has(name) && !accounts.get(name));
  if (absent !== undefined) {
    return ['REFUSED', `there is no account ${quote(absent)}; correct the name, or open it`];
  }
  const [payer, payee] = [accounts.get(from), accounts.get(to)];
  if (payer?.owner !== signer) {
    return ['UNAUTHORIZED', `this key owns no account ${quote(from)}; use the owner's key`];
  }
  if (payee !== undefined && payee.asset !== payer.asset) {
    return [
      'REFUSED',
      `${quote(from)} holds ${payer.asset} and ${quote(to)} holds ${payee.asset}; name two accounts of one asset`,
    ];
  }
  // A balance is written with all of its asset's decimals.
  const decimals = payer.balance.split('.')[1]?.length ?? 0;
  return toUnits(amount, decimals) === undefined
    ? ['INVALID_INPUT', inexactAmount(amount)]
    : undefined;
}
