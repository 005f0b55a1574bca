import { VeridurError } from '../protocol/errors.js';

/** A transaction had to change snapshot, and what it had read was no longer so. Nothing was submitted. */
export class StartAgain extends VeridurError {
  constructor() {
    super(
      'CONFLICT',
      'the transaction had to move to a later snapshot, where something that it had read has changed; run it again',
    );
  }
}
