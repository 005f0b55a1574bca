/**
 * Holds a bounded number of occupants. When it is full, the oldest of the largest party goes:
 * refusing the newest would let whoever came first keep everyone else out.
 */
export class Room<Occupant> {
  readonly #occupantsMax: number;
  readonly #evict: (occupant: Occupant) => void;
  readonly #parties = new Map<string, Set<Occupant>>();
  #occupants = 0;

  constructor(occupantsMax: number, evict: (occupant: Occupant) => void) {
    this.#occupantsMax = occupantsMax;
    this.#evict = evict;
  }

  enter(party: string, occupant: Occupant): void {
    this.#parties.set(party, (this.#parties.get(party) ?? new Set<Occupant>()).add(occupant));
    if (++this.#occupants <= this.#occupantsMax) return;
    const [largest, [oldest]] = [...this.#parties].reduce((most, each) =>
      each[1].size > most[1].size ? each : most,
    );
    if (oldest === undefined) return;
    this.leave(largest, oldest);
    this.#evict(oldest);
  }

  /** Does nothing if the occupant has left already. */
  leave(party: string, occupant: Occupant): void {
    const occupants = this.#parties.get(party);
    if (occupants?.delete(occupant) !== true) return;
    this.#occupants--;
    if (occupants.size === 0) this.#parties.delete(party);
  }
}
