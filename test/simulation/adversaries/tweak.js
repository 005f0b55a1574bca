import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { signedAnew } from './signing.js';

/** Changes one field of a message a little, at any depth, and signs the result. */
export function tweak(villain) {
  const { send, report, world } = villain;
  const { random } = world;
  const rate = random.pick([0.05, 0.3, 1]);

  function changed(value) {
    if (typeof value === 'boolean') return !value;
    if (typeof value === 'number')
      return Math.max(0, value + random.pick([-2, -1, -1, 1, 1, 2, 8, 2 ** 31]));
    if (typeof value === 'string')
      return String.fromCharCode(value.charCodeAt(0) ^ 1) + value.slice(1);
    if (value instanceof Uint8Array)
      return value.map((byte, index) => byte ^ Number(index === value.length - 1));
    if (Array.isArray(value)) return changedList(value);
    const fields = 'payloads' in value ? ['timeMs', 'payloads'] : Object.keys(value);
    const field = random.pick(
      fields.filter((name) => name !== 'type' && value[name] !== undefined),
    );
    const result = { ...value, [field]: changed(value[field]) };
    return 'payloads' in value ? createBatch(result.timeMs, result.payloads) : result;
  }

  function changedList(items) {
    if (items.length === 0) return items;
    const index = random.integer(0, items.length - 1);
    const replacements = random.pick([
      () => [],
      () => [items[index], items[index]],
      () => [changed(items[index])],
    ])();
    return items.toSpliced(index, 1, ...replacements);
  }

  return {
    onSend(member, message) {
      if (!random.chance(rate)) return undefined;
      report();
      send(member, signedAnew(villain, changed(message)));
      return random.chance(0.5) ? 'replaced' : undefined;
    },
  };
}
