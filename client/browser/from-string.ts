/**
 * Stands in for `uint8arrays/from-string` in the copy of protons-runtime that browsers get. That needs
 * only UTF-8, and the original brings every base that libp2p knows: a fifth of `veridur/verify`.
 */
export function fromString(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
