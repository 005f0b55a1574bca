/** Who may use the gateway, and so its key. Any page in the user's browser can send it requests. */

import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { quote } from '../protocol/errors.js';
import { Problem } from './problem.js';

const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '::1'];
const SECRET_BYTES = 24;
/** Long enough for a browser to start. */
const TICKET_LIFETIME_MS = 120_000;

export function newSecret(): string {
  return randomBytes(SECRET_BYTES).toString('hex');
}

export class Guard {
  readonly #token: string;
  readonly #names: readonly string[];
  #ticket: { secret: string; expiryMs: number } | undefined;

  /** `names` are those that it answers to, besides loopback's and its own addresses. */
  constructor(token: string, names: readonly string[]) {
    this.#token = token;
    this.#names = [...LOOPBACK_NAMES, ...names.map((name) => name.toLowerCase())];
  }

  /**
   * A site whose name has been pointed at this machine gives itself away by `Host`, and any other by
   * `Origin`. The port in `Host` is free, since a tunnel may change it.
   */
  requireLocal({ headers: { host = '', origin }, socket }: IncomingMessage): void {
    const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i.exec(host) ?? [];
    const name = (bracketed ?? plain ?? '').toLowerCase();
    if (!this.#names.includes(name) && name !== socket.localAddress?.replace(/^::ffff:/, '')) {
      throw new Problem(
        'FOREIGN_REQUEST',
        `the gateway does not answer to the host ${quote(host)}; use its address, or start it with --allow-host`,
      );
    }
    if (origin === undefined || origin.replace(/^https?:\/\//, '') === host.toLowerCase()) return;
    throw new Problem(
      'FOREIGN_REQUEST',
      `a page from ${quote(origin)} may not use the gateway; only its own explorer may`,
    );
  }

  requireToken(request: IncomingMessage): void {
    if (bears(request, this.#token)) return;
    throw new Problem(
      'BAD_TOKEN',
      'the token is missing or wrong; send "Authorization: Bearer TOKEN", with the one in VERIDUR_TOKEN or the one that the gateway printed',
    );
  }

  /** Stands in for the token, once, where others could read it: in a browser's command line. */
  issueTicket(): string {
    this.#ticket = { secret: newSecret(), expiryMs: performance.now() + TICKET_LIFETIME_MS };
    return this.#ticket.secret;
  }

  /** Returns the token. */
  redeemTicket(request: IncomingMessage): string {
    const ticket = this.#ticket;
    if (!ticket || performance.now() > ticket.expiryMs || !bears(request, ticket.secret))
      throw new Problem('BAD_TOKEN', 'this link has been used, or has expired; use the token');
    this.#ticket = undefined;
    return this.#token;
  }
}

/** The time that it takes shows neither the secret's length nor how much of a guess is right. */
function bears({ headers: { authorization = '' } }: IncomingMessage, secret: string): boolean {
  const [, given = ''] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
  const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digestOf(given), digestOf(secret));
}
