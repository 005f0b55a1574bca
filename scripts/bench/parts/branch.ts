/** A bank on one system, as the parts measure and check it. */

import type { Contender } from '../contest.js';
import { type Finding, dataFinding } from '../finding.js';
import type { System, Target } from '../targets/target.js';
import { Bank } from '../workloads/bank.js';
import { itemAt } from '../../../crypto/assert.js';

export class Branch {
  static async open(system: System, accounts?: number, name = system.name): Promise<Branch> {
    return new Branch(system, await Bank.open(system.target, accounts), name);
  }

  private constructor(
    readonly system: System,
    readonly bank: Bank,
    readonly name: string,
  ) {}

  transfers(clients: readonly Target[] = [this.system.target]): Contender {
    const operation = inTurns(clients, (client) => this.bank.transfer(client));
    return { name: this.name, pids: this.system.pids, operation };
  }

  reads(): Contender {
    const { pids, target } = this.system;
    return { name: this.name, pids, operation: () => this.bank.readTwo(target) };
  }

  async check(): Promise<Finding> {
    return dataFinding(
      `${this.name}, afterwards`,
      await this.bank.table.countWrong(this.system.target),
    );
  }
}

/** An operation for a closed loop, in which each client keeps an equal share of what is in flight. */
export function inTurns(
  clients: readonly Target[],
  run: (client: Target) => Promise<void>,
): () => Promise<void> {
  const idle: Target[] = [];
  let started = 0;
  return async () => {
    const client = idle.pop() ?? itemAt(clients, started++ % clients.length);
    await run(client);
    idle.push(client);
  };
}
