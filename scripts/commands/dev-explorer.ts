/** `veridur dev --explorer`: a gateway beside the cluster, and a browser that shows its page. */

import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { log } from '../../client/cli/output.js';
import { CLUSTER_FILE, readClusterFile } from '../../client/files.js';
import { describeAccess, withGateway } from '../../client/gateway/with-gateway.js';
import { parseAddress } from '../../client/protocol/address.js';
import { itemAt } from '../../crypto/assert.js';
import { GATEWAY_PORT_OFFSET } from '../local-cluster/ports.js';

/**
 * The gateway starts first, so that a port in use stops nothing halfway. It asks a `liar` first, since
 * a node is caught only if it is asked. `run` calls `open` when the cluster is ready, and prints the result.
 */
export function withExplorer(
  dir: string,
  liar: string | undefined,
  run: (open: () => string) => Promise<void>,
): Promise<void> {
  const { members } = readClusterFile(join(dir, CLUSTER_FILE)).file;
  const port = parseAddress(itemAt(members, 0).address).port + GATEWAY_PORT_OFFSET;
  return withGateway({ dir, port, node: liar }, (gateway) =>
    run(() => {
      openBrowser(gateway.oneTimeUrl);
      return describeAccess(gateway);
    }),
  );
}

function openBrowser(makeUrl: () => string): void {
  const [program, ...args] = opener();
  if (program === undefined) return;
  const giveUp = (): void => log('no browser could be opened; open the explorer yourself');
  // Detached, so that Ctrl-C does not close the user's browser.
  spawn(program, [...args, makeUrl()], { detached: true, stdio: 'ignore' })
    .once('error', giveUp)
    .once('exit', (status) => status === 0 || giveUp())
    .unref();
}

/** Empty where there is no desktop. */
function opener(): string[] {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return BROWSER === 'none' ? [] : [BROWSER];
  if (process.platform === 'darwin') return ['open'];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : [];
}
