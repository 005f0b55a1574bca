/** Every copy of some JSON with one value changed, one field added or one taken out. */
export function* alterations(json) {
  if (typeof json === 'string') {
    yield `${json}00`;
    for (let at = 0; at < json.length; at += json.length > 100 ? 23 : 61)
      yield json.slice(0, at) + (json[at] === '1' ? '2' : '1') + json.slice(at + 1);
  } else if (typeof json !== 'object' || json === null) yield* [json + 1, 'other'];
  else if (Array.isArray(json)) {
    yield [...json, json.at(-1) ?? '00'];
    for (const [at, item] of json.entries()) {
      yield json.toSpliced(at, 1);
      for (const other of alterations(item)) yield json.with(at, other);
    }
  } else {
    yield { ...json, note: 'paid in full' };
    for (const [name, value] of Object.entries(json)) {
      yield Object.fromEntries(Object.entries(json).filter(([other]) => other !== name));
      for (const other of alterations(value)) yield { ...json, [name]: other };
    }
  }
}
