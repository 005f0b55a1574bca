/*
 * The lying server. It has no state and no process: it knows everything, and makes up each answer
 * when asked. It signs whatever it likes, so all that limits it is what the correct servers signed.
 */

/*
 * Any version with any value, said to be of any snapshot. That includes forged values, an old value
 * with the current version, stale and mixed snapshots, writes that are uncommitted, and the truth.
 * FORGED stands for every value that no transaction writes to this key.
 */
inline makeUpRead(key) {
  if
  :: value = INITIAL
  :: value = FORGED
  :: transactions[0].writes[key] -> value = valueOf(0)
  :: transactions[1].writes[key] -> value = valueOf(1)
#if TRANSACTIONS > 2
  :: transactions[2].writes[key] -> value = valueOf(2)
#endif
  fi;
  select (version : 0 .. TRANSACTIONS);
#ifndef NO_READ_PROOF
  select (height : 0 .. TRANSACTIONS)
#endif
}

inline makeUpOutcome() {
  if
  :: claim = committed
  :: claim = aborted
  fi
}

/* How many signatures it can show for an answer: its own, and those of servers that agree. */
#define hasSignedRead(server, key) \
  (servers[server].height >= height && \
   entryAt(server, height, key).version == version && entryAt(server, height, key).value == value)
#define vouchersForRead(key) (1 + hasSignedRead(0, key) + hasSignedRead(1, key))
#define vouchersForOutcome(transaction) \
  (1 + (outcomeAt(0, transaction) == claim) + (outcomeAt(1, transaction) == claim))
