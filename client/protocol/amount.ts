/** Amounts are decimal text to people, and whole numbers of an asset's smallest unit to the ledger. */

/** The largest amount, and the deepest overdraft. */
export const UNITS_MAX = 2n ** 128n - 1n;

const AMOUNT = /^(\d{1,39})(?:\.(\d{1,38}))?$/;

/** Whether it could be an amount of some asset. Zero is none. */
export function isAmount(text: string): boolean {
  return AMOUNT.test(text) && /[1-9]/.test(text);
}

/** Undefined if the amount has more decimals than the asset, even zeros, or is past 128 bits. */
export function toUnits(amount: string, decimals: number): bigint | undefined {
  const [, whole, fraction = ''] = AMOUNT.exec(amount) ?? [];
  if (whole === undefined || fraction.length > decimals) return undefined;
  const units = BigInt(whole + fraction.padEnd(decimals, '0'));
  return units <= UNITS_MAX ? units : undefined;
}

/** @example formatUnits(-1250n, 2) // '-12.50' */
export function formatUnits(units: bigint, decimals: number): string {
  const digits = String(units < 0n ? -units : units).padStart(decimals + 1, '0');
  const point = digits.length - decimals;
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${decimals > 0 ? '.' : ''}${digits.slice(point)}`;
}
