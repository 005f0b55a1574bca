/** All that the package exports. Whatever is added here must keep working in every later release. */

export { connect } from './connect.js';
export { type ErrorCode, VeridurError } from './protocol/errors.js';
export { verify } from './verify-with-paths.js';
export type {
  Account,
  Change,
  Claims,
  ClusterFile,
  Commit,
  ConnectOptions,
  Database,
  Entry,
  Evidence,
  ManualTransaction,
  Misbehaviour,
  NodeStatus,
  Outcome,
  ReadOptions,
  ReadProof,
  ReadTransaction,
  Receipt,
  ScanOptions,
  StatementEntry,
  Transaction,
  TransactionOptions,
  TransferOptions,
  WatchOptions,
} from './types.js';
