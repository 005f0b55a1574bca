/** What a node's process tells the local cluster that started it, over Node's IPC channel. */

export type NodeReport =
  | { readonly kind: 'listening' }
  | { readonly kind: 'links'; readonly connectedPeers: number }
  | { readonly kind: 'cannot-start'; readonly message: string };

/** Resolves to whether there was a parent to hear it. */
export function reportToParent(report: NodeReport): Promise<boolean> {
  return new Promise((resolve) => {
    if (process.send === undefined) resolve(false);
    else process.send(report, (error: Error | null) => resolve(error === null));
  });
}
