// Machines on a network of their own: a namespace each, joined by a bridge in one more. Nothing is
// added to the host's network, and no route leads out.

import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { COMMAND } from '../support/cli.js';
import { temporaryFolder } from '../support/temporary-folder.js';

/** `ip netns exec` gives each command mounts of its own, so these hide nothing from the host. */
const OWN_RESOLVER = `for file in hosts nsswitch.conf; do mount --bind "$1/$file" "/etc/$file"; done`;

function whyNoNamespaces() {
  if (process.getuid?.() !== 0) return 'needs root';
  const missing = ['ip', 'nft', 'curl'].find((tool) => spawnSync(tool, ['-V']).error);
  if (missing) return `needs "${missing}"`;
  return spawnSync('unshare', ['--net', '--mount', 'true']).status === 0
    ? undefined
    : 'needs the right to make namespaces';
}

export function describeOnNamespaces(title, suite) {
  const lacking = whyNoNamespaces();
  if (lacking === undefined) describe(title, suite);
  else describe.skip(`${title} (${lacking})`, suite);
}

export class Network {
  #root = temporaryFolder();
  #made = [];
  #runs = 0;
  #addresses = new Map();

  /** `machines` maps each name to the last number of its two addresses. */
  create(machines, command = COMMAND) {
    process.once('exit', () => this.remove());
    writeFileSync(join(this.#root, 'nsswitch.conf'), 'passwd: files\nhosts: files\n');
    mkdirSync(join(this.#root, 'bin'));
    symlinkSync(command, join(this.#root, 'bin', 'veridur'));
    this.#add('switch');
    this.#ip('switch', 'link add name bridge0 up type bridge');
    for (const [name, number] of Object.entries(machines)) {
      mkdirSync(this.folderOf(name));
      this.#add(name);
      const peer = `peer name eth0 netns ${namespaceOf(name)}`;
      this.#ip('switch', `link add name ${name} up master bridge0 type veth ${peer}`);
      this.#ip(name, 'link set lo up');
      this.#ip(name, 'link set eth0 up');
      this.renumber(name, number);
    }
  }

  folderOf(name) {
    return join(this.#root, name);
  }

  renumber(name, number) {
    const addresses = { ip4: `192.0.2.${number}`, ip6: `2001:db8::${number}` };
    this.#addresses.set(name, addresses);
    this.#ip(name, 'address flush dev eth0 scope global');
    this.#ip(name, `address add ${addresses.ip4}/24 dev eth0`);
    this.#ip(name, `address add ${addresses.ip6}/64 dev eth0 nodad`);
  }

  /** Rewritten in place, so that running processes see it. */
  setHosts(text) {
    writeFileSync(join(this.#root, 'hosts'), `127.0.0.1 localhost\n${text}`);
  }

  /** Drops every packet between the two sides, telling neither. */
  split(first, second) {
    for (const name of first) this.#dropFrom(name, second);
    for (const name of second) this.#dropFrom(name, first);
  }

  heal() {
    for (const name of this.#addresses.keys())
      this.#nft(name, 'add table inet split\ndelete table inet split');
  }

  /** Resolves to `{ status, output }` once the script ends, whatever it has left running. */
  async run(name, script) {
    const wrapper = `${OWN_RESOLVER}; cd "$2"; exec sh -euc "$3" > "$4" 2>&1`;
    const outputFile = join(this.#root, `output${this.#runs++}`);
    const words = [this.#root, this.folderOf(name), script, outputFile];
    const path = [join(this.#root, 'bin'), dirname(process.execPath), process.env.PATH].join(':');
    const child = spawn(
      'ip',
      ['netns', 'exec', namespaceOf(name), 'sh', '-ec', wrapper, 'sh', ...words],
      { env: { PATH: path, ORG: name }, stdio: ['ignore', 'ignore', 'inherit'] },
    );
    const [status] = await once(child, 'exit');
    return { status, output: readFileSync(outputFile, 'utf8') };
  }

  /** Resolves to the script's output. */
  async succeed(name, script) {
    const { status, output } = await this.run(name, script);
    assert.equal(status, 0, `on ${name}:\n${script}\n${output}`);
    return output;
  }

  remove() {
    for (const name of this.#made.splice(0)) {
      const namespace = namespaceOf(name);
      const pids = execFileSync('ip', ['netns', 'pids', namespace], { encoding: 'utf8' });
      // One may have ended since it was listed, so the result does not matter.
      if (pids !== '') spawnSync('sh', ['-c', 'kill -KILL "$@"', 'sh', ...pids.trim().split('\n')]);
      execFileSync('ip', ['netns', 'delete', namespace]);
    }
  }

  #add(name) {
    execFileSync('ip', ['netns', 'add', namespaceOf(name)]);
    this.#made.push(name);
  }

  #dropFrom(name, others) {
    const list = (family) => others.map((other) => this.#addresses.get(other)[family]).join(', ');
    this.#nft(
      name,
      `table inet split { chain input {
        type filter hook input priority -1
        ip saddr { ${list('ip4')} } drop
        ip6 saddr { ${list('ip6')} } drop
      }; }`,
    );
  }

  #ip(name, words) {
    execFileSync('ip', ['-netns', namespaceOf(name), ...words.split(' ')]);
  }

  #nft(name, rules) {
    execFileSync('ip', ['netns', 'exec', namespaceOf(name), 'nft', rules]);
  }
}

function namespaceOf(name) {
  return `veridur-${process.pid}-${name}`;
}
