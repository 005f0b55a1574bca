/** What the commands that go through a whole ledger have in common. */

import { warn } from '../../client/cli/output.js';
import { reportFailure } from '../temporary/exit-status.js';
import { Interrupted, Resources } from '../temporary/resources.js';
import { type OnProgress, withProgress } from './progress.js';

export interface Task {
  readonly resources: Resources;
  readonly onProgress: OnProgress;
  readonly warn: (message: string) => void;
}

/** A signal ends the process, once the temporary files are gone. */
export async function runTask<Result>(work: (task: Task) => Promise<Result>): Promise<Result> {
  try {
    return await withProgress((onProgress) =>
      Resources.during((resources) => work({ resources, onProgress, warn })),
    );
  } catch (error) {
    if (error instanceof Interrupted) process.exit(reportFailure('veridur', error));
    throw error;
  }
}
