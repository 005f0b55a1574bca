/** Who the members are, and how they are. */

import { toHex } from '../../../crypto/bytes.js';
import { faultsTolerated, quorumCount } from '../../../crypto/certificate.js';
import { route } from '../route.js';
import { shapes } from '../shapes.js';

const cluster = route(
  'object',
  {
    id: 'cluster',
    method: 'GET',
    path: '/v1/cluster',
    summary: 'Tell which cluster the gateway trusts, and which key it signs with',
    parameters: {},
    reply: shapes.Cluster,
  },
  (_, { session }) => {
    const { id, file, members } = session.cluster;
    return Promise.resolve({
      id: toHex(id),
      file: { ...file },
      handoverHeight: session.handoverHeight,
      quorum: quorumCount(members.length),
      faultsTolerated: faultsTolerated(members.length),
      publicKey: toHex(session.settings.signer.publicKey),
    });
  },
);

const status = route(
  'lines',
  {
    id: 'status',
    method: 'GET',
    path: '/v1/status',
    summary: 'Ask each node and replica how it is, and tell which have been caught misbehaving',
    parameters: {},
    reply: shapes.Node,
  },
  async function* (_, { session, surveyNodes, caught }) {
    for (const node of await surveyNodes()) {
      const evidence = node.evidence && { ...node.evidence };
      const { members, replicas } = session.cluster;
      const server = (node.role === 'node' ? members : replicas).find(
        ({ name }) => name === node.name,
      );
      yield { ...node, evidence, caught: (server && caught.get(server.key)) ?? null };
    }
  },
);

export const CLUSTER_ROUTES = [cluster, status];
