/** The options that say what local cluster to make, which `init` and `dev` share. */

import { Option } from 'commander';
import { repeated, wholeNumber } from '../../client/cli/options.js';
import { NODES_DEFAULT, PORT_DEFAULT } from '../local-cluster/init.js';

// The defaults are applied later, because `dev` must know whether the user chose these values.

export function nodesOption(): Option {
  const description = `how many nodes; 3f+1 tolerate f liars (default: ${NODES_DEFAULT})`;
  return new Option('--nodes <N>', description).argParser(wholeNumber);
}

export function splitOption(): Option {
  const description = 'start a new partition at this key; may be repeated (default: one partition)';
  return new Option('--split <KEY>', description).argParser(repeated);
}

export function partitionMembersOption(): Option {
  const description =
    'the only members of partition N, counting from 0, such as 1=node2,node3 (default: every node)';
  return new Option('--partition-members <N=NAMES>', description).argParser(repeated);
}

export function leaderOption(): Option {
  const description = 'the node that leads partition N while it behaves';
  return new Option('--leader <N=NAME>', description).argParser(repeated);
}

export function portOption(): Option {
  const description = `the first node's port; the rest follow it, one for each node and partition (default: ${PORT_DEFAULT})`;
  return new Option('--port <PORT>', description).argParser(wholeNumber);
}
