/**
 * Checks one of our own invariants. Never use it on what another party sent: that would let one
 * node crash the rest.
 */
export function assert(condition: boolean, invariant: string): asserts condition {
  if (!condition) throw new Error(`internal error, expected that ${invariant}`);
}

/** `items[index]`, for an index that is known to be in range. */
export function itemAt<Item>(items: ArrayLike<Item>, index: number): Item {
  const item = items[index];
  assert(item !== undefined, 'an index is in range');
  return item;
}

/** Bytes from another party or from disk are malformed, or do not prove what they claim. */
export class VerificationError extends Error {
  override readonly name = 'VerificationError';
}

/** Checks something that another party claims. */
export function demand(condition: boolean, complaint: string): asserts condition {
  if (!condition) throw new VerificationError(complaint);
}

/** Runs a schema's decoder, whose own errors on bad input are of many kinds. */
export function decodeOrReject<Message>(
  schema: { decode(bytes: Uint8Array): Message },
  bytes: Uint8Array,
): Message {
  try {
    return schema.decode(bytes);
  } catch (cause) {
    throw new VerificationError('the bytes do not decode', { cause });
  }
}

/** The result of `check`, or undefined if it found its input wanting. */
export function unlessRejected<Result>(check: () => Result): Result | undefined {
  try {
    return check();
  } catch (error) {
    if (error instanceof VerificationError) return undefined;
    throw error;
  }
}
