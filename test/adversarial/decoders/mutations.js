// Ways to spoil a valid sample. Most changes inside a nested message would only break the lengths
// around it, so a mutation can also descend into one and put those lengths right.

import fc from 'fast-check';
import { field, fieldsOf, nestedGroups, repeated, varint } from './protobuf.js';

const HUGE_VARINTS = [
  ...[2n ** 31n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 52n + 1n, 2n ** 53n, 2n ** 64n - 1n].map(varint),
  Buffer.alloc(12, 0xff),
  // Zero and one, the long way round.
  Buffer.from([0x80, 0x00]),
  Buffer.from([0x81, 0x80, 0x80, 0x00]),
];
const NOTHING = Buffer.alloc(0);

function replace(bytes, start, end, inserted) {
  return Buffer.concat([bytes.subarray(0, start), inserted, bytes.subarray(end)]);
}

const pick = (items, choice) => items[choice % items.length];

/** Each takes the bytes, a place in them, a field of theirs, and random material. */
const CHANGES = {
  flipBit: (bytes, { at, choice }) =>
    replace(bytes, at, at + 1, Buffer.from([bytes[at] ^ (1 << (choice % 8))])),
  overwrite: (bytes, { at, noise }) => replace(bytes, at, at + noise.length, noise),
  insert: (bytes, { at, noise }) => replace(bytes, at, at, noise),
  cut: (bytes, { at }) => bytes.subarray(0, at),
  splice: (bytes, { at, choice, other }) =>
    replace(bytes, at, bytes.length, other.subarray(choice % (other.length + 1))),
  append: (bytes, { other }) => Buffer.concat([bytes, other]),
  dropField: (bytes, { start, end }) => replace(bytes, start, end, NOTHING),
  repeatField: (bytes, { start, end, choice }) =>
    replace(bytes, start, end, repeated(bytes.subarray(start, end), pick([2, 3, 33, 257], choice))),
  hugeNumber: (bytes, { valueStart, end, choice }) =>
    replace(bytes, valueStart, end, pick(HUGE_VARINTS, choice)),
  hugeLength: (bytes, { valueStart, choice }) =>
    replace(bytes, valueStart, valueStart + 1, pick(HUGE_VARINTS, choice)),
  nestGroups: (bytes, { start, choice }) =>
    replace(bytes, start, start, nestedGroups(pick([1, 100, 20_000], choice))),
  padWithField: (bytes, { end, choice }) =>
    replace(bytes, end, end, field(99, Buffer.alloc(choice % 2000))),
  padWithSpaces: (bytes, { at, choice }) => replace(bytes, at, at, Buffer.alloc(choice % 200, ' ')),
};

const choices = fc.noBias(fc.nat(2 ** 20));
const mutations = fc.record({
  change: fc.noBias(fc.constantFrom(...Object.keys(CHANGES))),
  path: fc.array(choices, { maxLength: 4 }),
  place: choices,
  choice: choices,
  noise: fc.uint8Array({ minLength: 1, maxLength: 8 }),
});

function mutate(bytes, mutation, other) {
  const fields = fieldsOf(bytes);
  const nested = fields.filter(({ body }) => body?.length > 0);
  const [step, ...path] = mutation.path;
  if (step !== undefined && nested.length > 0) {
    const { number, start, end, body } = pick(nested, step);
    return replace(bytes, start, end, field(number, mutate(body, { ...mutation, path }, other)));
  }
  const at = mutation.place % Math.max(1, bytes.length);
  const span = pick(fields, mutation.place) ?? { start: at, valueStart: at, end: at + 1 };
  return bytes.length === 0
    ? other
    : CHANGES[mutation.change](bytes, { ...mutation, ...span, at, other });
}

/** Arbitrary bytes, or `sample` after one or two mutations, which may draw on any of `samples`. */
export function spoiled(sample, samples) {
  const mutated = fc
    .tuple(fc.array(mutations, { minLength: 1, maxLength: 2 }), choices)
    .map(([steps, choice]) =>
      steps.reduce((bytes, step) => mutate(bytes, step, pick(samples, choice)), sample),
    );
  return fc
    .oneof({ arbitrary: mutated, weight: 7 }, fc.uint8Array({ maxLength: 200, size: 'max' }))
    .map((bytes) => new Uint8Array(bytes));
}
