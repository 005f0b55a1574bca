/** What every view is told: the cluster, and how its nodes were a moment ago. */

import { useEffect, useState } from 'preact/hooks';
import type { Shape } from '../shapes.js';
import { useAnswer } from './api.js';

const POLL_MS = 1500;

export interface Live {
  readonly cluster: Shape<'Cluster'>;
  readonly nodes: readonly Shape<'Node'>[];
  readonly replicas: readonly Shape<'Node'>[];
  /** The highest that any of them has proved. */
  readonly height: number;
}

export interface ViewProps {
  readonly live: Live;
  /** What follows the view's name in the address, still percent-encoded. */
  readonly subject: string;
}

/** While the gateway does not answer, there is no `live`: old news must not pass for the present. */
export function useLive(): { live: Live | undefined; problem: string | undefined } {
  const [turn, setTurn] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => {
      if (!document.hidden) setTurn((last) => last + 1);
    }, POLL_MS);
    return () => clearInterval(timer);
  }, []);
  const status = useAnswer<Shape<'Node'>>('/v1/status', turn);
  const described = useAnswer<Shape<'Cluster'>>('/v1/cluster', turn);
  const [servers, cluster] = [status.rows, described.rows?.[0]];
  const height = Math.max(0, ...(servers ?? []).map((server) => server.height ?? 0));
  const nodes = servers?.filter(({ role }) => role === 'node') ?? [];
  const replicas = servers?.filter(({ role }) => role === 'replica') ?? [];
  return {
    live: servers && cluster && { cluster, nodes, replicas, height },
    problem: status.problem ?? described.problem,
  };
}

export function isCaught({ caught, evidence }: Shape<'Node'>): boolean {
  return caught !== null || evidence !== null;
}
