import { VeridurError } from '../../protocol/errors.js';

const NOT_AN_OVERSEER =
  'only an admin, or a key with the right "log", may see that; use such a key, with --key';

/** Says why a read of the admins' records was refused, which the reader cannot know. */
export async function explainingRefusal<Result>(
  read: Promise<Result>,
  message = NOT_AN_OVERSEER,
): Promise<Result> {
  try {
    return await read;
  } catch (cause) {
    if (!(cause instanceof VeridurError && cause.code === 'UNAUTHORIZED')) throw cause;
    throw new VeridurError('UNAUTHORIZED', message, { cause });
  }
}
