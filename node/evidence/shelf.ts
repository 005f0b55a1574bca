/** What a node is handed in place of a folder for evidence. It outlasts the loss of either store. */

export interface Shelf {
  /** Names it in the log. */
  readonly name: string;
  /** Each file's text, by its name. */
  readAll(): Promise<Map<string, string>>;
  /** Resolves once the whole file would survive a loss of power. */
  write(name: string, text: string): Promise<void>;
}
