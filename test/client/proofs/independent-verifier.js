// Checks a receipt by the steps in docs/proofs.md, and shares no code with Veridur.

import { createHash, createPublicKey, verify } from 'node:crypto';

function need(condition, step) {
  if (!condition) throw new Error(`rejected at step ${step}`);
}
const hex = (bytes) => bytes.toString('hex');
function unhex(digits) {
  need(hex(Buffer.from(digits, 'hex')) === digits, 1);
  return Buffer.from(digits, 'hex');
}
const bigEndian = (number, bytes) => unhex(number.toString(16).padStart(2 * bytes, '0'));
const digest = (bytes) => createHash('sha256').update(bytes).digest();
const sha256 = (tag, ...parts) => digest(Buffer.concat([Buffer.of(tag), ...parts]));
const framed = (field) =>
  typeof field === 'number' ? [bigEndian(field, 8)] : [bigEndian(field.length, 4), field];
const H = (tag, ...fields) => sha256(tag, ...fields.flatMap(framed));
const shown = (bytes) =>
  Buffer.from(bytes.toString()).equals(bytes) ? bytes.toString() : { hex: hex(bytes) };
const byName = ([first], [second]) => (first < second ? -1 : 1);
const sortFields = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort(byName)) : value;

function decode(bytes) {
  const fields = [];
  let at = 0;
  function varint() {
    for (let number = 0, weight = 1; ; weight *= 128) {
      need(at < bytes.length, 1);
      number += (bytes[at] & 127) * weight;
      if (bytes[at++] < 128) return number;
    }
  }
  while (at < bytes.length) {
    const [key, number] = [varint(), varint()];
    need(key % 8 === 0 || (key % 8 === 2 && at + number <= bytes.length), 1);
    fields.push([key >> 3, key % 8 === 0 ? number : bytes.subarray(at, (at += number))]);
  }
  const all = (field) => fields.filter(([number]) => number === field).map(([, value]) => value);
  const number = (field) => all(field)[0] ?? 0;
  return { all, number, bytes: (field) => all(field)[0] ?? Buffer.of() };
}

function layoutOf({ members, partitions = [{ from: '' }] }) {
  const all = members.map(({ name }) => name);
  const layout = partitions.map(({ from, members: names = all }) => [Buffer.from(from), names]);
  return { layout, isPlain: layout.length === 1 && layout[0][1].join() === all.join() };
}

function clusterId(cluster) {
  const { format, members, admins, threshold, clients, restoredFrom: origin } = cluster;
  const keys = (list) => [list.length, ...list.map(unhex).sort(Buffer.compare)];
  const named = members.flatMap(({ name, key }) => [Buffer.from(name), unhex(key)]);
  const parties = [members.length, ...named, ...keys(admins), threshold, ...keys(clients)];
  const { layout, isPlain } = layoutOf(cluster);
  const parts = layout.flatMap(([from, names]) => [
    from,
    names.length,
    ...names.map((name) => Buffer.from(name)),
  ]);
  const restored = origin
    ? [...origin.headers.map((each) => H(0x21, unhex(each))), unhex(origin.nonce)]
    : [];
  return H(0x20, format, ...parties, ...(isPlain ? [] : [layout.length, ...parts]), ...restored);
}

/** Step 7. The partitions that a transaction concerns, rising. */
function concerned(body, layout) {
  const operation = decode(body.bytes(7));
  if ([3, 4, 5, 6].some((field) => operation.all(field).length > 0)) return [...layout.keys()];
  const homeOf = (name) => layout.findLastIndex(([from]) => Buffer.compare(from, name) <= 0);
  const nameIn = (key) => {
    if (key[0] === 1) return key.subarray(1);
    const kind = key[0] === 2 && String.fromCharCode(key[1]);
    if (kind === 'a') return key.subarray(2);
    return kind === 'e' || kind === 'i' ? key.subarray(2, key.indexOf(0)) : Buffer.of();
  };
  const found = [4, 6].flatMap(body.all).map((item) => homeOf(nameIn(decode(item).bytes(1))));
  for (const range of body.all(5).map(decode)) found.push(homeOf(nameIn(range.bytes(1))));
  for (const transfer of body.all(8).map(decode))
    found.push(...[2, 3].map(transfer.bytes).map(homeOf));
  return [...layout.keys()].filter((partition) => found.includes(partition));
}

/** Step 4. Returns the roster that the header announces. */
function certify(bytes, signatures, roster, id, knownChanges) {
  const [header, hash] = [decode(bytes), H(0x21, bytes)];
  const [format, partition, epoch, height, timeMs, number] = [1, 3, 4, 5, 6, 19].map(header.number);
  const keys = header.all(20).map((entry) => decode(entry).bytes(2));
  need(format === 1 && header.bytes(2).equals(id) && partition === roster.partition, 4);
  need(number === roster.number && height > roster.base, 4);
  if (number < knownChanges.length) {
    const last = decode(unhex(knownChanges[number])).bytes(1);
    const isEarlier = height < decode(last).number(5) && timeMs <= decode(last).number(6);
    need(keys.length > 0 ? bytes.equals(last) : isEarlier, 4);
  }
  const statement = H(0x33, roster.anchor, partition, epoch, height, header.bytes(8), hash);
  need(signatures.length > Math.floor((roster.keys.length - 1) / 3), 4);
  for (const [at, [member, signature]] of signatures.entries()) {
    const previous = signatures[at - 1]?.[0] ?? -1;
    need(Number.isInteger(member) && member > previous && member < roster.keys.length, 4);
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: roster.keys[member].toString('base64url') };
    const message = Buffer.concat([Buffer.from('veridur:'), statement]);
    need(verify(null, message, createPublicKey({ key: jwk, format: 'jwk' }), signature), 4);
  }
  return { partition, number: number + 1, keys, anchor: hash, base: height };
}

/** Takes both as parsed JSON. Returns what the receipt proves, or throws. */
export function verifyReceipt({ proof, ...given }, cluster) {
  need(given.kind === 'receipt' && given.format === 1 && Object.keys(proof).length === 7, 1);
  const header = decode(unhex(proof.header));
  const [partition, height, timeMs] = [3, 5, 6].map(header.number);
  need(partition < layoutOf(cluster).layout.length, 2);

  const baseOf = ({ restoredFrom }) =>
    restoredFrom ? decode(unhex(restoredFrom.headers[partition])).number(5) + 1 : 0;
  for (; height < baseOf(cluster); cluster = cluster.restoredFrom.cluster)
    need(timeMs <= decode(unhex(cluster.restoredFrom.headers[partition])).number(6), 2);
  const id = clusterId(cluster);

  const { layout } = layoutOf(cluster);
  const keys = layout[partition][1].map((own) =>
    unhex(cluster.members.find(({ name }) => name === own).key),
  );
  const known = (cluster.changes ?? []).filter(
    (each) => decode(decode(unhex(each)).bytes(1)).number(3) === partition,
  );
  let roster = { partition, number: 0, keys, anchor: id, base: baseOf(cluster) };
  for (const change of proof.changes.map(unhex).map(decode)) {
    const signatures = change.all(2).map((each) => [decode(each).number(1), decode(each).bytes(2)]);
    roster = certify(change.bytes(1), signatures, roster, id, known);
    need(roster.keys.length > 0, 3);
  }
  for (const each of proof.signatures) need(Object.keys(each).length === 2, 1);
  const signatures = proof.signatures.map(({ member, signature }) => [member, unhex(signature)]);
  certify(unhex(proof.header), signatures, roster, id, known);

  const path = proof.path.map(unhex);
  let [hash, index] = [sha256(0, unhex(proof.outcome)), proof.index];
  need(Number.isInteger(index) && index >= 0 && index < header.number(12), 5);
  for (let width = header.number(12); width > 1; width = Math.ceil(width / 2), index >>= 1) {
    if (index % 2 === 0 && index + 1 === width) continue;
    need(path[0]?.length === 32, 5);
    hash = index % 2 === 1 ? sha256(1, path.shift(), hash) : sha256(1, hash, path.shift());
  }
  need(path.length === 0 && hash.equals(header.bytes(11)), 5);

  const [outcome, body] = [decode(unhex(proof.outcome)), decode(unhex(proof.transaction))];
  const expiryMs = body.number(3);
  const transactionId = Buffer.concat([bigEndian(expiryMs, 8), H(0x22, unhex(proof.transaction))]);
  need(outcome.bytes(1).equals(transactionId), 6);
  need((timeMs <= expiryMs || outcome.number(6) > 0) && expiryMs <= timeMs + 120_000, 6);
  const isDuplicate = outcome.number(2) === 8;
  need(isDuplicate || outcome.number(2) === 1, 7);
  const found = concerned(body, layout);
  const partitions = found.length > 0 ? found : [partition];
  const bits = partitions.reduce((sum, each) => sum + 2 ** each, 0);
  need(
    partitions.includes(partition) && outcome.number(6) === (partitions.length > 1 ? bits : 0),
    7,
  );

  const [[asset], [account]] = [3, 4].map((field) => decode(body.bytes(7)).all(field).map(decode));
  const texts = (message, ...names) =>
    Object.fromEntries(names.map((name, at) => [name, shown(message.bytes(at + 1))]));
  const [owner, overdraft] = [hex(account?.all(3)[0] ?? body.bytes(1)), account?.number(4) === 1];
  const claims = {
    ...{ kind: 'receipt', format: 1, cluster: hex(id), height, timeMs, id: hex(transactionId) },
    ...{ signer: hex(body.bytes(1)), version: outcome.number(3) || null },
    ...(layout.length > 1 && { partition, partitions }),
    duplicateOf: isDuplicate ? hex(outcome.bytes(4)) : null,
    writes: (isDuplicate ? [] : body.all(6)).map(decode).map((write) => ({
      key: shown(write.bytes(1).subarray(1)),
      value: write.all(2).length > 0 ? shown(write.bytes(2)) : null,
    })),
    transfers: body.all(8).map((each) => texts(decode(each), 'id', 'from', 'to', 'amount', 'memo')),
    createdAsset: asset ? { ...texts(asset, 'code'), decimals: asset.number(2) } : null,
    openedAccount: account ? { ...texts(account, 'name', 'asset'), owner, overdraft } : null,
  };
  need(JSON.stringify(given, sortFields) === JSON.stringify(claims, sortFields), 8);
  return claims;
}
