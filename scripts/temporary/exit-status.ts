import { constants } from 'node:os';
import { Interrupted } from './resources.js';

/** Says in one line why a script ended early, and returns the status to exit with. */
export function reportFailure(script: string, error: unknown): number {
  console.error(`${script}: ${error instanceof Error ? error.message : String(error)}`);
  return error instanceof Interrupted ? 128 + constants.signals[error.signal] : 1;
}
