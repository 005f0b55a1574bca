import type { Target } from '../targets/target.js';
import type { Table } from './table.js';

/** Each system gets an instance of its own, and so the same draws. */
export interface Workload {
  readonly name: string;
  readonly table: Table;
  /** One transaction. */
  run(target: Target): Promise<void>;
}
