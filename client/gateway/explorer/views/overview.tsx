import type { VNode } from 'preact';
import type { Shape } from '../../shapes.js';
import { useAnswer } from '../api.js';
import { Icon } from '../icons.js';
import { type ViewProps, isCaught } from '../live.js';
import { Badge, Card, Facts, Page, Stat, Verified } from '../parts.js';
import { type Column, LongTable, Table } from '../table.js';
import { Hash, Time, counted, grouped } from '../values.js';
import { HEADER_COLUMNS, NO_BLOCKS } from './blocks.js';

const PROBLEMS = {
  unreachable: 'Unreachable',
  silent: 'No answer',
  foreign: 'Another cluster',
  lying: 'Lying',
};

const SLICES: Partial<Record<string, string>> = { '1/1': 'All', none: 'None: a cache' };

const REPLICA_COLUMNS: readonly Column<Shape<'Node'>>[] = [
  ['Name', ({ name }) => <b>{name}</b>, 'name'],
  ['Address', ({ address }) => <code>{address}</code>],
  [
    'Values held',
    ({ slice }) => SLICES[slice ?? ''] ?? `Slice ${String(slice?.replace('/', ' of '))}`,
  ],
  ['Height', ({ height }) => (height === null ? '–' : grouped(height)), 'number'],
  ['Lag', ({ lag }) => (lag === null ? '–' : <Lag blocks={lag} />), 'number'],
  ['State', (replica) => <Health server={replica} />],
];

export function Overview({ live: { cluster, nodes, replicas, height } }: ViewProps): VNode {
  const latest = useAnswer<Shape<'Header'>>('/v1/blocks?limit=5', height);
  const [newest] = latest.rows ?? [];
  const upCount = nodes.filter(({ up }) => up).length;
  const servers = [...nodes, ...replicas];
  const caught = servers.filter(isCaught).map(({ name }) => name);
  return (
    <Page
      title="Overview"
      lead={
        <>
          Cluster <Hash hex={cluster.id} isBrief />. The gateway checks every answer against the
          members' signatures.
        </>
      }
    >
      <dl class="stats">
        <Stat label="Latest block" note={newest ? <Time ms={newest.timeMs} /> : '–'}>
          {servers.some(({ up }) => up) ? grouped(height) : '–'}
        </Stat>
        <Stat label="Nodes answering" note={`A commit takes ${cluster.quorum}`}>
          <span class={upCount < cluster.quorum ? 'alarm' : ''}>
            {upCount} of {nodes.length}
          </span>
        </Stat>
        <Stat label="Faults tolerated" note="Nodes that may lie or fail">
          {cluster.faultsTolerated}
        </Stat>
        <Stat
          label="Caught misbehaving"
          note={
            caught.length > 0 ? <a href="#/misbehaviour">{caught.join(', ')}</a> : 'None so far'
          }
        >
          <span class={caught.length > 0 ? 'alarm' : ''}>{caught.length}</span>
        </Stat>
      </dl>
      <section class="nodes" aria-label="Nodes">
        {nodes.map((node) => (
          <Node key={node.name} node={node} />
        ))}
      </section>
      {replicas.length > 0 && (
        <Card
          title="Replicas"
          aside={`${replicas.filter(({ up }) => up).length} of ${replicas.length} answering`}
        >
          <LongTable columns={REPLICA_COLUMNS} rows={[...replicas]} />
        </Card>
      )}
      <Card
        title="Latest blocks"
        aside={
          <>
            <a href="#/blocks">All blocks</a>
            <Verified answer={latest} />
          </>
        }
      >
        <Table columns={HEADER_COLUMNS} of={latest} empty={NO_BLOCKS} />
      </Card>
    </Page>
  );
}

function Node({ node }: { node: Shape<'Node'> }): VNode {
  const { name, address, height, lag, leader, activity, view, epoch, cannotReach } = node;
  const role = activity !== 'voting' ? activity : leader ? <b class="leader">Leader</b> : 'Voting';
  return (
    <article class="card node" aria-label={name}>
      <header>
        <div>
          <h2>{name}</h2>
          <code>{address}</code>
        </div>
        <Health server={node} />
      </header>
      {height === null ? (
        <p class="empty">It has proved nothing just now.</p>
      ) : (
        <>
          <h3 class="proved">
            <Icon name="check" />
            Proved
          </h3>
          <Facts
            of={[
              ['Height', grouped(height)],
              ['Lag', <Lag blocks={lag} />],
            ]}
          />
          <h3 class="unproved">
            <Icon name="word" />
            Its own word, unproved
          </h3>
          <Facts
            of={[
              ['Role', role],
              ['Epoch, view', `${epoch ?? '–'}, ${view ?? '–'}`],
              cannotReach?.length ? ['Cannot reach', cannotReach.join(', ')] : ['Reaches', 'All'],
            ]}
          />
        </>
      )}
    </article>
  );
}

function Health({ server }: { server: Shape<'Node'> }): VNode {
  const { role, problem, activity } = server;
  if (problem !== null) return <Badge tone="bad">{PROBLEMS[problem]}</Badge>;
  if (isCaught(server)) return <Badge tone="bad">Caught</Badge>;
  if (role === 'replica' && activity !== 'following') return <Badge tone="wary">Catching up</Badge>;
  return <Badge tone="good">Up</Badge>;
}

function Lag({ blocks }: { blocks: number | null }): VNode {
  return blocks ? <span class="alarm">{counted(blocks, 'block')}</span> : <>None</>;
}
