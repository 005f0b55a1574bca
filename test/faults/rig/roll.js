import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { readClusterFile } from '../../../dist/client/files.js';
import { Probe } from '../../../dist/scripts/bench/probe.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { cli, jsonLines } from '../../support/cli.js';
import { PATIENCE_MS } from './rig.js';

/** Changes a rig's members as its operators would, by commands. Its cluster file stays the original. */
export class Roll {
  #rig;
  #probes = 0;

  constructor(rig) {
    this.#rig = rig;
  }

  async run(...args) {
    const flags = ['--dir', this.#rig.dir, '--timeout', `${PATIENCE_MS}ms`, '--json'];
    return jsonLines(await cli([...args, ...flags]));
  }

  /** Makes a folder with a new key and the original cluster file. Resolves to what admins are told. */
  async prepare(folder, name = folder, address = undefined) {
    const key = createKeyFile(this.#rig.path(folder, 'node.key'));
    copyFileSync(this.#rig.path('cluster.json'), this.#rig.path(folder, 'cluster.json'));
    address ??= `127.0.0.1:${await findFreePorts(1)}`;
    return { folder, name, key, address, entry: `${name}=${key}@${address}` };
  }

  /** The same, with its node started and waiting to be added. */
  async recruit(folder, name) {
    const recruit = await this.prepare(folder, name);
    this.#rig.start(folder, ['--listen', recruit.address]);
    await this.#rig.untilLogged(folder, /not a member yet/);
    return recruit;
  }

  /** Resolves once the change is in effect, and the rig's probe asks the new members. */
  async change(...args) {
    const [{ state }] = await this.run('member', ...args);
    assert.equal(state, 'done');
    const rig = this.#rig;
    const home = `probe${this.#probes++}`;
    await this.run('member', 'file', rig.path(home, 'cluster.json'));
    copyFileSync(rig.path('client.key'), rig.path(home, 'client.key'));
    await rig.probe.close();
    rig.probe = await Probe.open(rig.path(home), PATIENCE_MS);
    rig.cluster = readClusterFile(rig.path(home, 'cluster.json'));
  }

  get names() {
    return this.#rig.cluster.members.map(({ name }) => name);
  }

  /** Stops each node once it says that it may be. */
  async dismiss(...folders) {
    for (const folder of folders) {
      await this.#rig.untilLogged(folder, /you may stop it/);
      await this.#rig.kill(folder);
    }
  }
}
