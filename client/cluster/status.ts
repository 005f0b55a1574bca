/** Asks every node how it is. */

import { VerificationError } from '../../crypto/assert.js';
import { toByteString } from '../../crypto/bytes.js';
import { formatAddress } from '../protocol/address.js';
import { type Link, NoAnswer } from './link.js';
import type { Session } from './session.js';

const STATUS_TIMEOUT_MS = 3000;

/** The height is verified. All else that a node says is its own word. */
export interface NodeStatus {
  name: string;
  address: string;
  up: boolean;
  /** Why the node does not count as up. */
  problem: 'unreachable' | 'silent' | 'foreign' | 'lying' | null;
  leader: boolean;
  view: number | null;
  /** The newest certified snapshot that it can serve. */
  height: number | null;
  /** How many blocks its height is behind the highest that any node proved. */
  lag: number | null;
  partitions: number | null;
  epoch: number | null;
  activity: 'voting' | 'joining' | 'rejoining' | 'transferring' | 'waiting' | 'retired' | null;
  /** The names of the nodes that it has no link to. */
  cannotReach: string[] | null;
}

export async function surveyNodes(session: Session): Promise<NodeStatus[]> {
  for (;;) {
    const { cluster } = session;
    const nodes = await surveyMembers(session);
    if (session.cluster === cluster) return nodes;
  }
}

async function surveyMembers(session: Session): Promise<NodeStatus[]> {
  session.requireOpen();
  const surveys = session.ranking.inRosterOrder.map((link) => {
    const status: NodeStatus = {
      name: link.member.name,
      address: formatAddress(link.member.address),
      up: false,
      problem: 'silent',
      leader: false,
      view: null,
      height: null,
      lag: null,
      partitions: null,
      epoch: null,
      activity: null,
      cannotReach: null,
    };
    return { status, done: survey(session, link).then((found) => Object.assign(status, found)) };
  });
  const timeoutMs = Math.min(STATUS_TIMEOUT_MS, session.settings.timeoutMs);
  await session.pause(timeoutMs, Promise.all(surveys.map(({ done }) => done)));
  const highest = Math.max(...surveys.map(({ status }) => status.height ?? 0));
  return surveys.map(({ status }) => ({
    ...status,
    lag: status.height === null ? null : highest - status.height,
  }));
}

async function survey(session: Session, link: Link): Promise<Partial<NodeStatus>> {
  try {
    const status = await link.status();
    const { leader, view, partitions, epoch, activity } = status;
    const reached = [link.member.key, ...status.links.map(toByteString)];
    return {
      up: true,
      problem: null,
      leader,
      view,
      height: session.see(status.newest).height,
      partitions,
      epoch,
      activity,
      cannotReach: session.cluster.members
        .filter(({ key }) => !reached.includes(key))
        .map(({ name }) => name),
    };
  } catch (error) {
    if (error instanceof NoAnswer)
      return { problem: error.reason === 'foreign' ? 'foreign' : 'unreachable' };
    if (!(error instanceof VerificationError)) throw error;
    session.ranking.convict(link, error.message);
    return { problem: 'lying' };
  }
}
