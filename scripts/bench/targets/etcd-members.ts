/** Runs etcd on loopback with its default settings, a process for each member. */

import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { LOOPBACK, findFreePorts } from '../../local-cluster/ports.js';
import type { Resources } from '../../temporary/resources.js';

const START_TIMEOUT_MS = 30_000;
const READY = 'ready to serve client requests';
/** etcd reads `ETCD_*` variables, which could tune it or make it listen elsewhere. */
const ENVIRONMENT = { PATH: process.env.PATH };

export function isEtcdOnPath(): boolean {
  return spawnSync('etcd', ['--version'], { env: ENVIRONMENT }).error === undefined;
}

/** Resolves once all of them serve. */
export async function startEtcdMembers(
  resources: Resources,
  count: number,
): Promise<{ url: string; pid: number }[]> {
  const dir = await resources.folder();
  const firstPort = await findFreePorts(2 * count);
  const members = Array.from({ length: count }, (_, index) => ({
    name: `etcd${index}`,
    clientUrl: `http://${LOOPBACK}:${firstPort + 2 * index}`,
    peerUrl: `http://${LOOPBACK}:${firstPort + 2 * index + 1}`,
  }));
  const peers = members.map(({ name, peerUrl }) => `${name}=${peerUrl}`).join(',');
  return Promise.all(
    members.map(async ({ name, clientUrl, peerUrl }) => {
      const flags = [
        `--name=${name}`,
        `--data-dir=${join(dir, name)}`,
        `--listen-client-urls=${clientUrl}`,
        `--advertise-client-urls=${clientUrl}`,
        `--listen-peer-urls=${peerUrl}`,
        `--initial-advertise-peer-urls=${peerUrl}`,
        `--initial-cluster=${peers}`,
      ];
      const child = await resources.acquire(() => spawnMember(flags), killMember);
      await untilReady(name, child);
      return { url: clientUrl, pid: Number(child.pid) };
    }),
  );
}

async function spawnMember(flags: string[]): Promise<ChildProcess> {
  const child = spawn('etcd', flags, { env: ENVIRONMENT, stdio: ['ignore', 'ignore', 'pipe'] });
  await once(child, 'spawn');
  return child;
}

/** Its data is about to be deleted, and a graceful stop waits seconds to hand over leadership. */
async function killMember(child: ChildProcess): Promise<void> {
  if (child.kill('SIGKILL')) await once(child, 'exit');
}

function untilReady(name: string, child: ChildProcess): Promise<void> {
  return new Promise((resolve, reject) => {
    let lastLine = '';
    const fail = (): void => reject(new Error(`${name} did not start; it last said: ${lastLine}`));
    setTimeout(fail, START_TIMEOUT_MS).unref();
    child.once('close', fail);
    if (child.stderr === null) return;
    createInterface({ input: child.stderr }).on('line', (line) => {
      lastLine = line;
      if (line.includes(READY)) resolve();
    });
  });
}
