/** A cluster of one or more partitions, loaded with the paper's items, and the loads that it is offered. */

import { openSessions } from '../../../client/connect.js';
import { decodeOutcome } from '../../../client/protocol/outcome.js';
import { assert, itemAt } from '../../../crypto/assert.js';
import { NodeArchives } from '../../archive/node-archives.js';
import type { Resources } from '../../temporary/resources.js';
import type { Contender } from '../contest.js';
import { type Finding, dataFinding } from '../finding.js';
import { type Veridur, startVeridur } from '../targets/veridur.js';
import { SplitPairs } from '../workloads/split-pairs.js';
import { Census } from './census.js';

const TIMEOUT_MS = 60_000;

export interface Shape {
  readonly nodes: number;
  readonly partitions: number;
  readonly keysEach: number;
}

export interface Offer extends Contender {
  /** Of the blocks of its turns so far. Reading them is work, so call it between contests. */
  census(): Promise<Census>;
}

export class SplitCluster {
  readonly name: string;
  readonly partitions: number;
  readonly #veridur: Veridur;
  readonly #pairs: SplitPairs;
  /** By partition. */
  readonly #archives: readonly NodeArchives[];

  static async start(resources: Resources, shape: Shape): Promise<SplitCluster> {
    const pairs = new SplitPairs(shape.partitions, shape.keysEach);
    const veridur = await startVeridur(resources, {
      nodes: shape.nodes,
      ...(shape.partitions > 1 && { partitions: pairs.layout }),
    });
    const sessions = await resources.acquire(
      () => openSessions({ dir: veridur.cluster.dir, timeoutMs: TIMEOUT_MS }),
      (opened) => opened.close(),
    );
    await pairs.table.load(veridur.target);
    const archives = sessions.all.map((session) => new NodeArchives(session));
    return new SplitCluster(veridur, pairs, archives);
  }

  private constructor(veridur: Veridur, pairs: SplitPairs, archives: readonly NodeArchives[]) {
    this.partitions = pairs.partitions;
    this.name = pairs.partitions === 1 ? '1 partition' : `${pairs.partitions} partitions`;
    this.#veridur = veridur;
    this.#pairs = pairs;
    this.#archives = archives;
  }

  get pids(): readonly number[] {
    return this.#veridur.pids;
  }

  mix(globalShare: number): Offer {
    return this.#observed({
      name: `${this.name}, ${100 * globalShare}% global`,
      operation: () => this.#pairs.updateAny(this.#veridur.target, globalShare),
    });
  }

  /** One operation is a wave of local transactions, and each partition has one wave in flight. */
  waves(size: number): Offer {
    const idle = Array.from({ length: this.partitions }, (_, partition) => partition);
    const operation = async (): Promise<void> => {
      const partition = idle.pop();
      assert(partition !== undefined, 'no more waves are in flight than there are partitions');
      await this.#pairs.updateWave(this.#veridur.target, partition, size);
      idle.push(partition);
    };
    return this.#observed({ name: this.name, operation, inFlight: this.partitions });
  }

  async checkAndStop(): Promise<Finding> {
    const { target, db, cluster } = this.#veridur;
    const wrongRows = await this.#pairs.table.countWrong(target);
    await db.close();
    await cluster.processes.stop();
    return dataFinding(`${this.name}, afterwards`, wrongRows);
  }

  #observed(load: Omit<Contender, 'pids'>): Offer {
    const turns: { before: number[]; after: number[] }[] = [];
    return {
      ...load,
      pids: this.pids,
      observe: async () => {
        const before = await this.#heights();
        return async () => void turns.push({ before, after: await this.#heights() });
      },
      census: async () => {
        const census = new Census();
        for (const { before, after } of turns)
          for (const [partition, height] of before.entries())
            await this.#count(census, partition, height + 1, itemAt(after, partition));
        return census;
      },
    };
  }

  #heights(): Promise<number[]> {
    return Promise.all(
      this.#archives.map(async (archives) => (await archives.survey()).newest.snapshot.height),
    );
  }

  async #count(census: Census, partition: number, start: number, end: number): Promise<void> {
    for (let height = start; height <= end;) {
      const fetched = await itemAt(this.#archives, partition).blocksUp(height, end);
      if (fetched === undefined)
        throw new Error(`the nodes have pruned block ${height}; give a shorter --duration`);
      for (const { block } of fetched.items)
        census.countBlock(partition, block.outcomes.map(decodeOutcome));
      height += fetched.items.length;
    }
  }
}
