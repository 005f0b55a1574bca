// Protocol Buffers by hand, to write what no encoder would.

export function varint(value) {
  const bytes = [];
  let rest = BigInt(value);
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

/** A length-delimited field. */
export function field(number, ...parts) {
  const body = Buffer.concat(parts);
  return Buffer.concat([varint(8 * number + 2), varint(body.length), body]);
}

export function repeated(bytes, count) {
  return Buffer.alloc(bytes.length * Math.floor(count), bytes);
}

/** Groups of an unknown field, one inside the other. Decoders skip them by recursion. */
export function nestedGroups(depth) {
  return Buffer.concat([repeated(varint(8 * 99 + 3), depth), repeated(varint(8 * 99 + 4), depth)]);
}

/** The varint and length-delimited fields of a message, or none if `bytes` are not such a one. */
export function fieldsOf(bytes) {
  let offset = 0;
  function readVarint() {
    let value = 0;
    for (let scale = 1; offset < bytes.length; scale *= 128) {
      value += (bytes[offset] & 127) * scale;
      if (bytes[offset++] < 128) return value;
    }
    return NaN;
  }
  const fields = [];
  while (offset < bytes.length) {
    const start = offset;
    const tag = readVarint();
    const valueStart = offset;
    const value = readVarint();
    const isNested = tag % 8 === 2 && offset + value <= bytes.length;
    if (!(tag >= 8 && tag < 2 ** 32 && (isNested || (tag % 8 === 0 && value >= 0)))) return [];
    const body = isNested ? bytes.subarray(offset, (offset += value)) : undefined;
    fields.push({ number: Math.floor(tag / 8), start, valueStart, end: offset, body });
  }
  return fields;
}
