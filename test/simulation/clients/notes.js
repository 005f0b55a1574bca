// The few keys that scribes write, and that historians and watchers follow.

export const NOTES = ['note/a', 'note/a/1', 'note/b', 'note/c'];
/** With the history checker's keys, which border on the notes. */
export const WATCHED_PREFIXES = ['', 'note/', 'note/', 'note/a', 'list/', 'set/'];

export const drawNotes = (random) => random.shuffled(NOTES).slice(0, random.integer(1, 3));

export function withoutCursor({ key, value, version, height, id, timeMs }) {
  return { key, value, id, version, height, timeMs };
}
