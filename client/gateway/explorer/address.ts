/** A view's address is `#/VIEW/SUBJECT`. A subject is percent-encoded bytes, as the gateway takes them. */

export function currentAddress(): { view: string; subject: string } {
  const [, view = '', typed = ''] = /^#\/([a-z]*)\/?(.*)$/.exec(location.hash) ?? [];
  // A typed "&" must not start another parameter.
  const subject = typed.replace(/%(?![\da-f]{2})|[^\w%.~-]/giu, encodeURIComponent);
  return { view, subject };
}

export function escapeText(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

export function escapeKey({ key, keyBase64 }: { key: string; keyBase64?: string }): string {
  return keyBase64 === undefined ? escapeText(key) : hexOfBase64(keyBase64).replace(/../g, '%$&');
}

/** The key that a subject stands for, in the form of the gateway's replies. */
export function unescapeKey(subject: string): { key: string; keyBase64?: string } {
  try {
    return { key: decodeURIComponent(subject) };
  } catch {
    return { key: subject, keyBase64: btoa(bytesOf(subject)) };
  }
}

/** A character for each byte. */
export function bytesOf(subject: string): string {
  return subject.replace(/%../g, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)));
}

/** Such as `12`, or with several partitions `p1.12`, or `p1` for no height. */
export function chainSubject(partition: number | undefined, height?: number): string {
  const parts = [partition === undefined ? undefined : `p${partition}`, height];
  return parts.filter((part) => part !== undefined).join('.');
}

export function splitChainSubject(subject: string): { partition: number; height: string } {
  const [, partition = 0, height = ''] = /^(?:p(\d{1,2})(?:\.|$))?(.*)$/.exec(subject) ?? [];
  return { partition: Number(partition), height };
}

export function hexOfBase64(base64: string): string {
  return atob(base64).replace(/./gs, (byte) => byte.charCodeAt(0).toString(16).padStart(2, '0'));
}
