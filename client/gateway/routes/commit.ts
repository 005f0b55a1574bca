/** What the routes that write share. */

import type { Commit } from '../../types.js';
import { flag } from '../parameters.js';
import type { Shape } from '../shapes.js';

export const RECEIPT = { receipt: flag('Add the receipt to the reply') };
export const WRITE_PROBLEMS = ['CONFLICT', 'REFUSED', 'OUTCOME_UNKNOWN'] as const;

export async function commitFields(
  { id, version, height, cursor, duplicate, duplicateOf, receipt }: Commit,
  wantsReceipt: boolean | undefined,
): Promise<Shape<'Commit'>> {
  const fields = { id, version, height, cursor, duplicate, duplicateOf };
  return wantsReceipt && id !== null ? { ...fields, receipt: { ...(await receipt()) } } : fields;
}
