/** Resolves on SIGINT or SIGTERM, or once a parent that holds an IPC channel to us has died. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    // The listeners stay. Ctrl-C reaches a local node twice: from the terminal and from its parent.
    for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => resolve());
    if (process.send !== undefined && !process.connected) resolve();
  });
}
