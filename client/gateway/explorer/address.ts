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
    const toByte = (escape: string): string => String.fromCharCode(parseInt(escape.slice(1), 16));
    return { key: subject, keyBase64: btoa(subject.replace(/%../g, toByte)) };
  }
}

export function hexOfBase64(base64: string): string {
  return atob(base64).replace(/./gs, (byte) => byte.charCodeAt(0).toString(16).padStart(2, '0'));
}
