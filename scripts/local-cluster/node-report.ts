/** What a node's or a replica's process tells the local cluster that started it, over Node's IPC channel. */

export interface LinksReport {
  readonly kind: 'links';
  /** In hex, the keys of the members that it has no link to. */
  readonly unreached: readonly string[];
  /** The partitions in which it votes, reaches enough members to commit, and hears the others. */
  readonly committing: readonly number[];
  readonly isRetired: boolean;
}

export type NodeReport =
  | { readonly kind: 'listening' }
  | LinksReport
  /** Of a replica. */
  | { readonly kind: 'serving' }
  | { readonly kind: 'cannot-start'; readonly message: string };

/** Resolves to whether there was a parent to hear it. */
export function reportToParent(report: NodeReport): Promise<boolean> {
  return new Promise((resolve) => {
    if (process.send === undefined) resolve(false);
    else process.send(report, (error: Error | null) => resolve(error === null));
  });
}
