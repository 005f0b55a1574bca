/** What `veridur status` shows people: a row for each node, and what follows for the cluster. */

import { quorumCount } from '../../crypto/certificate.js';
import type { NodeStatus } from '../types.js';

const HEADINGS = ['NODE', 'ADDRESS', 'STATE', 'HEIGHT', 'LAG', 'EPOCH', 'VIEW', 'CANNOT REACH'];
const NUMBER_HEADINGS = ['HEIGHT', 'LAG', 'EPOCH', 'VIEW'];
const PROBLEM_TEXT = {
  unreachable: 'unreachable',
  silent: 'no answer',
  foreign: 'another cluster',
  lying: 'caught lying',
} as const;

export function statusReport(nodes: readonly NodeStatus[]): string {
  return [...aligned([HEADINGS, ...nodes.map(row)]), verdict(nodes), ''].join('\n');
}

function row(node: NodeStatus): string[] {
  const { name, address, height, lag, epoch, view, cannotReach } = node;
  const numbers = [height, lag, epoch, view].map((number) => String(number ?? '-'));
  return [name, address, state(node), ...numbers, cannotReach?.join(', ') || '-'];
}

function state({ problem, leader, activity }: NodeStatus): string {
  if (problem !== null) return `down: ${PROBLEM_TEXT[problem]}`;
  return leader && activity === 'voting' ? 'leader' : String(activity);
}

function aligned(rows: readonly string[][]): string[] {
  const columns = HEADINGS.map((heading, column) => {
    const cells = rows.map((cells) => cells[column] ?? '');
    const width = Math.max(...cells.map((cell) => cell.length));
    const isNumber = NUMBER_HEADINGS.includes(heading);
    return cells.map((cell) => (isNumber ? cell.padStart(width) : cell.padEnd(width)));
  });
  return rows.map((_, line) =>
    columns
      .map((cells) => cells[line])
      .join('  ')
      .trimEnd(),
  );
}

function verdict(nodes: readonly NodeStatus[]): string {
  const quorum = quorumCount(nodes.length);
  const voters = nodes.filter(({ activity }) => activity === 'voting');
  const working = linkedToQuorum(voters, quorum);
  if (working.length > 0) {
    const spare = Math.min(...working.map((node) => reach(node, working))) - quorum;
    return spare === 0
      ? 'The cluster can commit, but one more fault may stop it.'
      : `The cluster can commit, and can lose ${spare} more ${spare === 1 ? 'node' : 'nodes'}.`;
  }

  // The fault may lie between here and some nodes, and not among them.
  const unheard = nodes.filter(({ problem }) => problem === 'unreachable' || problem === 'silent');
  if (linkedToQuorum([...voters, ...unheard], quorum).length > 0) {
    const names = unheard.map(({ name }) => name).join(', ');
    return `The cluster cannot commit, unless nodes that do not answer here are working: ${names}.`;
  }
  return `The cluster cannot commit: it needs ${quorum} voting nodes that reach each other.`;
}

/** Those that are left once each that reaches no quorum of the rest is left out. */
function linkedToQuorum(nodes: readonly NodeStatus[], quorum: number): readonly NodeStatus[] {
  const left = nodes.filter((node) => reach(node, nodes) >= quorum);
  return left.length === nodes.length ? left : linkedToQuorum(left, quorum);
}

/** How many of `nodes` it is linked with, itself included. Either end can deny a link. */
function reach(node: NodeStatus, nodes: readonly NodeStatus[]): number {
  return nodes.filter(
    (other) => !node.cannotReach?.includes(other.name) && !other.cannotReach?.includes(node.name),
  ).length;
}
