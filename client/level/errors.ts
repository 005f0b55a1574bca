/** Level's programs switch on its own error codes. The SDK's error goes along as the cause. */

import { VeridurError } from '../protocol/errors.js';

type LevelCode =
  | 'LEVEL_INVALID_PREFIX'
  | 'LEVEL_INVALID_KEY'
  | 'LEVEL_INVALID_VALUE'
  | 'LEVEL_CORRUPTION'
  | 'LEVEL_IO_ERROR';

export function levelError(code: LevelCode, cause: VeridurError): Error {
  return Object.assign(new Error(cause.message, { cause }), { code });
}

export function throwAsLevelError(error: unknown): never {
  if (!(error instanceof VeridurError)) throw error;
  throw levelError(error.code === 'BAD_PROOF' ? 'LEVEL_CORRUPTION' : 'LEVEL_IO_ERROR', error);
}
