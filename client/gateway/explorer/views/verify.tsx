/** Checks a proof file here, in the page. The file is sent nowhere. */

import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { clusterFromContents } from '../../../contents.js';
import { handoverSince } from '../../../proofs/handover.js';
import type { Roster } from '../../../protocol/roster.js';
import type { Claims, ClusterFile } from '../../../types.js';
import { verify } from '../../../verify.js';
import { messageOf } from '../api.js';
import { Icon } from '../icons.js';
import type { ViewProps } from '../live.js';
import { Page } from '../parts.js';
import { Hash, Stored } from '../values.js';
import { Explanation } from './claims.js';

/** The largest proof, as JSON. */
const FILE_BYTES_MAX = 256 * 2 ** 20;

type Verdict = { readonly name: string } & (
  { claims: Claims; handover: Roster | undefined } | { problem: string }
);

export function Verify({ live: { cluster } }: ViewProps): VNode {
  const [verdict, setVerdict] = useState<Verdict>();
  const [isOver, setIsOver] = useState(false);
  const latest = useRef<File | null>(null);
  const take = (files: FileList | null | undefined): void => {
    const file = files?.[0];
    if (file === undefined) return;
    latest.current = file;
    setVerdict(undefined);
    void judge(file, cluster.file as unknown as ClusterFile).then((found) => {
      if (latest.current === file) setVerdict(found);
    });
  };
  return (
    <Page
      title="Verify a receipt"
      lead={
        <>
          This page checks it by itself, against the file of cluster{' '}
          <Hash hex={cluster.id} isBrief />. It asks no node, and sends the receipt nowhere.
        </>
      }
    >
      <label
        class={`drop${isOver ? ' over' : ''}${verdict ? ' slim' : ''}`}
        onDragOver={(event) => {
          event.preventDefault();
          setIsOver(true);
        }}
        onDragLeave={() => setIsOver(false)}
        onDrop={(event) => {
          event.preventDefault();
          setIsOver(false);
          take(event.dataTransfer?.files);
        }}
      >
        <Icon name="file" />
        <strong>Drop a receipt here, or choose a file</strong>
        <span>Read proofs and evidence work too</span>
        <input
          type="file"
          onChange={({ currentTarget }) => {
            take(currentTarget.files);
            // The same file may be chosen again, after an edit.
            currentTarget.value = '';
          }}
        />
      </label>
      <div class="stack" aria-live="polite">
        {verdict && ('claims' in verdict ? <Explanation {...verdict} /> : <Refusal {...verdict} />)}
      </div>
    </Page>
  );
}

async function judge(file: File, cluster: ClusterFile): Promise<Verdict> {
  const { name } = file;
  if (file.size > FILE_BYTES_MAX) return { name, problem: 'the file is larger than any proof' };
  try {
    const claims = await verify(new Uint8Array(await file.arrayBuffer()), cluster);
    return { name, claims, handover: handoverSince(clusterFromContents(cluster), claims) };
  } catch (error) {
    return { name, problem: messageOf(error) };
  }
}

function Refusal({ name, problem }: { name: string; problem: string }): VNode {
  return (
    <section class="verdict bad">
      <Icon name="refused" />
      <div>
        <h2>Refused: do not rely on this file</h2>
        <p>{problem.replace(/^./, (first) => first.toUpperCase())}.</p>
        <p>
          <Stored text={name} isBrief /> may have been altered or cut short, or be from another
          cluster. Ask its sender for it again.
        </p>
      </div>
    </section>
  );
}
