/** A node's folder of evidence, in a map. `files` has each file's text by its name. */
export function memoryShelf(files = new Map()) {
  return {
    name: 'the test shelf',
    files,
    readAll: async () => new Map(files),
    write: async (name, text) => void files.set(name, text),
  };
}
