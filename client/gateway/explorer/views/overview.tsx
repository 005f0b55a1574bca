import type { VNode } from 'preact';
import type { Shape } from '../../shapes.js';
import { useAnswer } from '../api.js';
import { Icon } from '../icons.js';
import { type ViewProps, isCaught } from '../live.js';
import { Badge, Card, Facts, Page, Stat, Verified } from '../parts.js';
import { Table } from '../table.js';
import { Hash, Time, counted, grouped } from '../values.js';
import { HEADER_COLUMNS, NO_BLOCKS } from './blocks.js';

const PROBLEMS = {
  unreachable: 'Unreachable',
  silent: 'No answer',
  foreign: 'Another cluster',
  lying: 'Lying',
};

export function Overview({ live: { cluster, nodes, height } }: ViewProps): VNode {
  const latest = useAnswer<Shape<'Header'>>('/v1/blocks?limit=5', height);
  const [newest] = latest.rows ?? [];
  const upCount = nodes.filter(({ up }) => up).length;
  const caught = nodes.filter(isCaught).map(({ name }) => name);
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
          {upCount === 0 ? '–' : grouped(height)}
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
  const { name, address, problem, height, lag, leader, activity, view, epoch, cannotReach } = node;
  const role = activity !== 'voting' ? activity : leader ? <b class="leader">Leader</b> : 'Voting';
  return (
    <article class="card node" aria-label={name}>
      <header>
        <div>
          <h2>{name}</h2>
          <code>{address}</code>
        </div>
        {problem !== null ? (
          <Badge tone="bad">{PROBLEMS[problem]}</Badge>
        ) : (
          <Badge tone={isCaught(node) ? 'bad' : 'good'}>{isCaught(node) ? 'Caught' : 'Up'}</Badge>
        )}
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
              ['Lag', lag ? <span class="alarm">{counted(lag, 'block')}</span> : 'None'],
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
