/**
 * Browsers call at the node's one port, with a WebSocket (RFC 6455) between TCP and Noise. It is a
 * layer on a socket that admission already holds, so every bound on TCP applies from the first byte.
 * libp2p's own listener shows a socket to nobody until its HTTP is over, and limits no message.
 */

import { type IncomingMessage, createServer } from 'node:http';
import { Duplex } from 'node:stream';
import type { ConnectionProtector, MessageStream, StreamMessageEvent } from '@libp2p/interface';
import { AbstractMessageStream, type SendResult } from '@libp2p/utils';
import type { Uint8ArrayList } from 'uint8arraylist';
import { type WebSocket, WebSocketServer } from 'ws';
import { WEB_SOCKET_MESSAGE_BYTES_MAX } from '../../client/protocol/limits.js';

/** The G of "GET". libp2p's own first byte is a length, 19. */
const HTTP_FIRST_BYTE = 0x47;
const HEADERS_BYTES_MAX = 2 ** 14;
/** Pings and empty messages reach no other bound, so a caller must earn them with contents. */
const UNEARNED_BYTES_MAX = HEADERS_BYTES_MAX + 2 * WEB_SOCKET_MESSAGE_BYTES_MAX;
/** A message of one byte takes seven. */
const BYTES_EARNED_PER_BYTE = 8;
/** Anything behind the empty line that ends a request. */
const PAST_REQUEST = /\n\r?\n./s;
const NOT_A_PAGE = 'This is a Veridur node. Pages reach it through the SDK, by WebSocket.\n';

// Any origin may call: no cookie or address gives a right here, only the key that Noise proves.
const upgrader = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  perMessageDeflate: false,
  maxPayload: WEB_SOCKET_MESSAGE_BYTES_MAX,
  maxFragments: 256,
  maxBufferedChunks: 1024,
});

/** libp2p's hook for a layer below encryption. It runs within the time allowed for a handshake. */
export const webSocketLayer: ConnectionProtector = {
  async protect(socket, { signal } = {}) {
    if (socket.direction === 'outbound') return socket;
    return (await firstByteOf(socket, signal)) === HTTP_FIRST_BYTE
      ? new WebSocketStream(socket)
      : socket;
  },
};

export function socketUnder(stream: MessageStream): MessageStream {
  return stream instanceof WebSocketStream ? stream.socket : stream;
}

/** It leaves the byte to be read again. */
function firstByteOf(socket: MessageStream, signal?: AbortSignal): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    const onEnd = (): void => reject(new Error('the caller said nothing'));
    const onMessage = ({ data }: StreamMessageEvent): void => {
      socket.removeEventListener('message', onMessage);
      socket.removeEventListener('close', onEnd);
      signal?.removeEventListener('abort', onEnd);
      socket.unshift(data);
      resolve(data.subarray(0, 1)[0]);
    };
    if (socket.status !== 'open' || signal?.aborted) return onEnd();
    socket.addEventListener('message', onMessage);
    socket.addEventListener('close', onEnd);
    signal?.addEventListener('abort', onEnd);
  });
}

/** The contents of the messages, as one run of bytes. It is silent until the caller has upgraded. */
class WebSocketStream extends AbstractMessageStream {
  #websocket: WebSocket | undefined;
  #bytesAllowed = UNEARNED_BYTES_MAX;
  #requestTail = '';

  constructor(readonly socket: MessageStream) {
    super({ log: socket.log, direction: 'inbound', maxMessageSize: WEB_SOCKET_MESSAGE_BYTES_MAX });
    this.maxWriteBufferLength = socket.maxWriteBufferLength;
    const duplex = toDuplex(socket);
    socket.addEventListener('message', ({ data }) => {
      this.#bytesAllowed -= data.byteLength;
      if (this.#bytesAllowed < 0) this.abort(new Error('a WebSocket carries mostly framing'));
      else if (this.#overrunsRequest(data)) this.abort(new Error('more than one HTTP request'));
      else duplex.push(data.subarray());
    });
    socket.addEventListener('drain', () => this.safeDispatchEvent('drain'));
    socket.addEventListener('close', ({ error }) => {
      this.onTransportClosed(error);
      duplex.destroy();
    });
    createServer({ maxHeaderSize: HEADERS_BYTES_MAX }, (_request, response) => {
      response.writeHead(426, { upgrade: 'websocket', connection: 'close' }).end(NOT_A_PAGE);
    })
      .on('upgrade', (request: IncomingMessage, _duplex, head: Buffer) =>
        upgrader.handleUpgrade(request, duplex, head, (websocket) => this.#listenTo(websocket)),
      )
      .emit('connection', duplex);
  }

  /** The caller speaks first, so there is nothing to send before the upgrade. */
  sendData(data: Uint8ArrayList): SendResult {
    this.#websocket?.send(data.subarray());
    return { sentBytes: data.byteLength, canSendMore: !this.socket.writableNeedsDrain };
  }

  sendReset(error: Error): void {
    this.socket.abort(error);
  }

  sendPause(): void {
    this.socket.pause();
  }

  sendResume(): void {
    this.socket.resume();
  }

  close(options?: { signal?: AbortSignal }): Promise<void> {
    return this.socket.close(options);
  }

  /** A caller must await the upgrade. Node would parse thousands of requests in one go, and unpaced. */
  #overrunsRequest(data: Uint8Array | Uint8ArrayList): boolean {
    if (this.#websocket !== undefined) return false;
    const text = this.#requestTail + Buffer.from(data.subarray()).toString('latin1');
    this.#requestTail = text.slice(-3);
    return PAST_REQUEST.test(text);
  }

  #listenTo(websocket: WebSocket): void {
    this.#websocket = websocket;
    websocket.on('error', (error) => this.abort(error));
    websocket.on('message', (data, isBinary) => {
      if (!isBinary) return this.abort(new Error('a WebSocket carries text'));
      const earned = this.#bytesAllowed + BYTES_EARNED_PER_BYTE * data.length;
      this.#bytesAllowed = Math.min(earned, UNEARNED_BYTES_MAX);
      this.onData(data);
    });
  }
}

/** The socket as Node's HTTP and `ws` take it. It keeps no backlog, which is the socket's to bound. */
function toDuplex(socket: MessageStream): Duplex {
  const duplex = new Duplex({
    read: () => undefined,
    writev(chunks, done) {
      try {
        socket.send(Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer)));
        done();
      } catch (error) {
        done(error as Error);
      }
    },
    final(done) {
      // A caller that reads nothing would hold a graceful close open.
      if (socket.writableNeedsDrain) done(new Error('the caller has stopped reading'));
      else socket.close().then(() => done(), done);
    },
  });
  return duplex
    .on('error', (error) => socket.abort(error))
    .on('close', () => socket.abort(new Error('the WebSocket has closed')));
}
