/** What a node takes of the machine. */

import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const MEGABYTE = 1e6;

/** Resident memory now or at its highest, the files that LevelDB has mapped included. */
export function residentBytes(pid: number, when: 'now' | 'peak'): number {
  if (process.platform !== 'linux') throw new Error('memory is read from /proc; run this on Linux');
  const field = when === 'now' ? /^VmRSS:\s*(\d+) kB$/m : /^VmHWM:\s*(\d+) kB$/m;
  const kibibytes = field.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  if (kibibytes === undefined) throw new Error(`process ${pid} has ended`);
  return 1024 * Number(kibibytes);
}

export function diskBytes(folder: string): number {
  let bytes = 0;
  for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    // A compaction may delete a file between the listing and this.
    bytes += statSync(join(folder, path), { throwIfNoEntry: false })?.size ?? 0;
  }
  return bytes;
}

/** The kernel counts in these whatever its own tick. */
const CLOCK_TICK_MS = 10;

/** Of all its threads, in the kernel too. */
export function processorMs(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [user, system] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12, 14);
  return CLOCK_TICK_MS * (Number(user) + Number(system));
}
