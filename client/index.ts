/** All that the package exports. Whatever is added here must keep working in every later release. */

export { connect } from './connect.js';
export { type ErrorCode, VeridurError } from './protocol/errors.js';
export type {
  Account,
  ClusterFile,
  Commit,
  ConnectOptions,
  Database,
  Entry,
  ManualTransaction,
  Misbehaviour,
  NodeStatus,
  ReadTransaction,
  ScanOptions,
  StatementEntry,
  Transaction,
  TransactionOptions,
  TransferOptions,
} from './types.js';
