/** The part of `ws` that a node uses. */
declare module 'ws' {
  import type { EventEmitter } from 'node:events';
  import type { IncomingMessage } from 'node:http';
  import type { Duplex } from 'node:stream';

  export interface WebSocket extends EventEmitter<{
    message: [data: Buffer, isBinary: boolean];
    error: [Error];
  }> {
    send(data: Uint8Array): void;
  }

  export class WebSocketServer {
    constructor(options: {
      noServer: true;
      clientTracking: boolean;
      perMessageDeflate: boolean;
      maxPayload: number;
      maxFragments: number;
      maxBufferedChunks: number;
    });
    handleUpgrade(
      request: IncomingMessage,
      socket: Duplex,
      head: Buffer,
      onOpen: (websocket: WebSocket) => void,
    ): void;
  }
}
