// Listens at the connections between correct nodes or replicas and keys with limited rights. Each must
// answer a read just if the model allows it, by the last block that it has executed or applied.

import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { toByteString } from '../../dist/crypto/bytes.js';
import { RIGHT } from './model/rights.js';

const KINDS = ['read', 'archive', 'feed'];

export class Doorman {
  #world;
  /** A node executes a block before it has stored it, and so before the model has seen it. */
  #answers = [];

  constructor(world) {
    this.#world = world;
  }

  /** What is to hear each frame of one connection, if it is worth watching. */
  watch(machine, reader) {
    if (!machine.isCorrect || this.#world.cluster.clients.has(reader)) return undefined;
    const questions = new Map();
    return {
      onRequest(frame) {
        const { id, read, archive, feed } = Request.decode(frame);
        if (read ?? archive ?? feed) questions.set(id, { read, archive, feed });
      },
      onReply: (frame) => {
        if (questions.size === 0 || machine.lastVersion === undefined) return;
        const { id, refusal, feed } = Reply.decode(frame);
        const question = questions.get(id);
        if (!questions.delete(id) || (refusal && refusal !== 'unauthorized')) return;
        const version = machine.lastVersion;
        this.#answers.push({ machine, reader, question, version, isGiven: !refusal });
        // A page shows the writes on either side of its range too, but not their values.
        const shown = feed?.blocks.flatMap(({ writes }) => writes) ?? [];
        const keys = shown.filter(({ value }) => value.length > 0).map(({ key }) => key);
        if (keys.length > 0)
          this.#answers.push({
            machine,
            reader,
            question: { read: { keys } },
            version,
            isGiven: true,
          });
      },
    };
  }

  audit() {
    const world = this.#world;
    for (const { machine, reader, question, version, isGiven } of this.#answers) {
      const kind = question.read?.scan ? 'scan' : KINDS.find((name) => question[name]);
      world.counters.add(`${kind} by a limited key: ${isGiven ? 'answered' : 'refused'}`);
      if (!isGiven && world.replicas.includes(machine))
        world.counters.add('replica refused a limited key');
      if (isGiven === this.#isAllowed(reader, question, version)) continue;
      const deed = isGiven ? 'answered beyond the rights' : 'refused within the rights';
      world.fail(`${machine.name} ${deed} of a key, at version ${version}: a ${kind}`);
    }
  }

  #isAllowed(reader, { read, archive, feed }, version) {
    const { model } = this.#world.auditor;
    if (archive) return model.rights.allows(reader, RIGHT.log, '', version);
    if (!model.isClient(reader, version)) return false;
    const ranges = feed?.ranges ?? (read.scan && [read.scan]);
    if (ranges === undefined)
      return read.keys.every((key) => model.mayRead(reader, toByteString(key), version));
    return ranges.every(({ gte, lt }) =>
      model.mayScan(reader, { gte: toByteString(gte), lt: toByteString(lt) }, version),
    );
  }
}
