import { until } from './until.js';

/** Waits until each of the named nodes can serve `height`, and resolves to their statuses. */
export function untilCaughtUp(db, names, height) {
  return until(
    async () => {
      const statuses = (await db.status()).filter(({ name }) => names.includes(name));
      return statuses.every((status) => status.up && status.height >= height) && statuses;
    },
    `${names.join(', ')} to reach height ${height}`,
  );
}
