/** Transfers whose id the user knows before they are sent, and which are therefore safe to repeat. */

import { randomBytes } from 'node:crypto';
import { TRANSFER_ID_BYTES, encodeTransfer } from '../../books/encoding.js';
import type { Transfer } from '../../protocol/books.js';
import type { TransferOptions } from '../../types.js';
import { escapeControls, logAndFlush } from '../output.js';

export type IdentifiedTransfer = TransferOptions & { readonly id: string };

/** Throws at any fault that shows without a node. An id still to be made stands in at full length. */
export function checkTransfer(transfer: TransferOptions): Transfer {
  return encodeTransfer(transfer, () => '00'.repeat(TRANSFER_ID_BYTES));
}

/**
 * An id that it has to make is on standard error by the time that it resolves. Whoever kills the
 * command from then on, or gets no answer, can repeat the transfer without paying twice.
 */
export async function identify(
  transfer: TransferOptions,
  howToRepeat: (id: string) => string,
): Promise<IdentifiedTransfer> {
  if (transfer.id !== undefined) return { ...transfer, id: transfer.id };
  const id = randomBytes(TRANSFER_ID_BYTES).toString('hex');
  await logAndFlush(`transfer id ${id}; to repeat it without paying twice, ${howToRepeat(id)}`);
  return { ...transfer, id };
}

/** Unlike an error, it shortens nothing: the id may be needed again. */
export function describeTransfer({ id, from, to, amount }: IdentifiedTransfer): string {
  return escapeControls(`transfer ${id}: ${amount} from ${from} to ${to}`);
}

export function transferFields({ id, from, to, amount }: IdentifiedTransfer): object {
  return { transferId: id, from, to, amount };
}
