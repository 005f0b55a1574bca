// Where things are. A key that starts with a partition's number and a letter is that partition's.

/** Each lies in the middle of a set, so that scans cross it. */
export const splitOf = (partition) => `${partition}/5`;

export const listOf = (partition, number) => `${partition}list/${number}`;
export const ownSetOf = (partition) => `${partition}set/`;
/** It begins in the partition before, if there is one. */
export const borderSetOf = (partition) => `${partition}/`;
/** All of these are only ever written together, to one value, and without being read. */
export const flagOf = (partition) => `${partition}flag`;

export const MINT = '0mint';
export const purseOf = (partition) => `${partition}purse`;
/** The one account that holds another asset. */
export const VAULT = '1vault';
