/** Where a node says what an operator should know. While all is well it says nothing. */

export type LogFields = Readonly<Record<string, string | number>> & { readonly event: string };

export interface Log {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
}
