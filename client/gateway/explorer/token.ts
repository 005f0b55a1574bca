/** The gateway's token, which lasts as long as the tab. Unlike a cookie, it goes to no other port. */

const ITEM = 'veridur.token.v1';
const CHANGED = 'tokenchange';

export function currentToken(): string | null {
  return sessionStorage.getItem(ITEM);
}

export function setToken(token: string | null): void {
  if (token === null) sessionStorage.removeItem(ITEM);
  else sessionStorage.setItem(ITEM, token);
  dispatchEvent(new Event(CHANGED));
}

export function onTokenChange(listener: () => void): void {
  addEventListener(CHANGED, listener);
}

/** Takes a token, or a ticket for one, out of the address, where it could be seen or copied. */
export async function takeTokenFromAddress(): Promise<void> {
  const [, kind, secret] = /^#(token|ticket)=([!-~]+)$/.exec(location.hash) ?? [];
  if (secret === undefined) return;
  history.replaceState(null, '', '/#/');
  if (kind === 'token') {
    setToken(secret);
    return;
  }
  const reply = await fetch('/explorer/token', { headers: { Authorization: `Bearer ${secret}` } });
  if (reply.ok) setToken(((await reply.json()) as { token: string }).token);
}
