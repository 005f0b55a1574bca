/** A line of a node's log, as programs and as people read it. */

export interface LogRecord {
  /** ISO 8601, in UTC. */
  readonly time: string;
  readonly level: 'info' | 'warn';
  readonly node: string;
  readonly event: string;
  readonly message: string;
}

/** Undefined for any other line, such as the error with which a node ends. */
export function parseLogRecord(line: string): LogRecord | undefined {
  try {
    const record = JSON.parse(line) as Partial<LogRecord> | null;
    return typeof record?.message === 'string' ? (record as LogRecord) : undefined;
  } catch {
    return undefined;
  }
}

export function readableLine({ time, level, node, message }: LogRecord): string {
  return `${time} ${level} ${withName(node, message)}`;
}

export function inPartition(partition: number | undefined, message: string): string {
  return partition === undefined ? message : `partition ${partition}: ${message}`;
}

export function withName(node: string, message: string): string {
  return message.startsWith(`${node} `) ? message : `${node}: ${message}`;
}
