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
const sha256 = (tag, ...parts) =>
  createHash('sha256')
    .update(Buffer.concat([Buffer.of(tag), ...parts]))
    .digest();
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
  const has = (field) => all(field).length > 0;
  return {
    all,
    has,
    number: (field) => all(field)[0] ?? 0,
    bytes: (field) => all(field)[0] ?? Buffer.of(),
  };
}

function clusterId({ format, members, admins, threshold, clients, restoredFrom: origin }) {
  const keys = (list) => [list.length, ...list.map(unhex).sort(Buffer.compare)];
  const named = members.flatMap(({ name, key }) => [Buffer.from(name), unhex(key)]);
  const restored = origin ? [H(0x21, unhex(origin.header)), unhex(origin.nonce)] : [];
  return H(
    0x20,
    format,
    members.length,
    ...named,
    ...keys(admins),
    threshold,
    ...keys(clients),
    ...restored,
  );
}

/** Step 4. Returns the roster that the header announces. */
function certify(bytes, signatures, roster, id, knownChanges) {
  const [header, hash] = [decode(bytes), H(0x21, bytes)];
  need(header.number(1) === 1 && header.bytes(2).equals(id) && header.number(3) === 0, 4);
  need(header.number(19) === roster.number && header.number(5) > roster.base, 4);
  if (knownChanges[roster.number] !== undefined) {
    const last = decode(unhex(knownChanges[roster.number])).bytes(1);
    const isEarlier =
      header.number(5) < decode(last).number(5) && header.number(6) <= decode(last).number(6);
    need(header.has(20) ? bytes.equals(last) : isEarlier, 4);
  }
  const statement = H(
    0x33,
    roster.anchor,
    0,
    header.number(4),
    header.number(5),
    header.bytes(8),
    hash,
  );
  need(signatures.length > Math.floor((roster.keys.length - 1) / 3), 4);
  for (const [at, [member, signature]] of signatures.entries()) {
    need(
      Number.isInteger(member) &&
        member > (signatures[at - 1]?.[0] ?? -1) &&
        member < roster.keys.length,
      4,
    );
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: roster.keys[member].toString('base64url') };
    const message = Buffer.concat([Buffer.from('veridur:'), statement]);
    need(verify(null, message, createPublicKey({ key: jwk, format: 'jwk' }), signature), 4);
  }
  const keys = header.all(20).map((entry) => decode(entry).bytes(2));
  return { number: roster.number + 1, keys, anchor: hash, base: header.number(5) };
}

/** Takes both as parsed JSON. Returns what the receipt proves, or throws. */
export function verifyReceipt({ proof, ...given }, cluster) {
  need(given.kind === 'receipt' && given.format === 1 && Object.keys(proof).length === 7, 1);
  const header = decode(unhex(proof.header));
  const [height, timeMs] = [header.number(5), header.number(6)];

  const baseOf = ({ restoredFrom }) =>
    restoredFrom ? decode(unhex(restoredFrom.header)).number(5) + 1 : 0;
  while (height < baseOf(cluster)) cluster = cluster.restoredFrom.cluster;
  const id = clusterId(cluster);

  let roster = {
    number: 0,
    keys: cluster.members.map(({ key }) => unhex(key)),
    anchor: id,
    base: baseOf(cluster),
  };
  for (const change of proof.changes.map(unhex).map(decode)) {
    const signatures = change
      .all(2)
      .map(decode)
      .map((each) => [each.number(1), each.bytes(2)]);
    roster = certify(change.bytes(1), signatures, roster, id, cluster.changes ?? []);
    need(roster.keys.length > 0, 3);
  }
  need(
    proof.signatures.every((each) => Object.keys(each).length === 2),
    1,
  );
  const signatures = proof.signatures.map(({ member, signature }) => [member, unhex(signature)]);
  certify(unhex(proof.header), signatures, roster, id, cluster.changes ?? []);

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
  need(
    outcome.bytes(1).equals(transactionId) && timeMs <= expiryMs && expiryMs <= timeMs + 120_000,
    6,
  );
  const isDuplicate = outcome.number(2) === 8;
  need(isDuplicate || outcome.number(2) === 1, 7);

  const [[asset], [account]] = [3, 4].map((field) => decode(body.bytes(7)).all(field).map(decode));
  const texts = (message, ...names) =>
    Object.fromEntries(names.map((name, at) => [name, shown(message.bytes(at + 1))]));
  const claims = {
    ...{ kind: 'receipt', format: 1, cluster: hex(id), height, timeMs, id: hex(transactionId) },
    ...{ signer: hex(body.bytes(1)), version: outcome.number(3) || null },
    duplicateOf: isDuplicate ? hex(outcome.bytes(4)) : null,
    writes: (isDuplicate ? [] : body.all(6)).map(decode).map((write) => ({
      key: shown(write.bytes(1).subarray(1)),
      value: write.has(2) ? shown(write.bytes(2)) : null,
    })),
    transfers: body.all(8).map((each) => texts(decode(each), 'id', 'from', 'to', 'amount', 'memo')),
    createdAsset: asset ? { ...texts(asset, 'code'), decimals: asset.number(2) } : null,
    openedAccount: account
      ? {
          ...texts(account, 'name', 'asset'),
          owner: hex(account.all(3)[0] ?? body.bytes(1)),
          overdraft: account.number(4) === 1,
        }
      : null,
  };
  need(JSON.stringify(given, sortFields) === JSON.stringify(claims, sortFields), 8);
  return claims;
}
