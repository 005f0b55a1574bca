/*
 * The programs, after section 3.2 of Mendizabal and Dotti: two transactions that invite an anomaly,
 * and a third that gets in their way. Every search covers all the scenarios.
 */

inline program(transaction, firstRead, secondRead, writesX, writesY) {
  printf("transaction %d: reads keys %d and %d (255 is none), writes key 0: %d, key 1: %d\n",
    transaction, firstRead, secondRead, writesX, writesY);
  transactions[transaction].readKey[0] = firstRead;
  transactions[transaction].readKey[1] = secondRead;
  transactions[transaction].writes[X] = writesX;
  transactions[transaction].writes[Y] = writesY
}

inline chooseScenario() {
  if
  :: /* Replication. */
     program(0, Y, NONE, true, true);
     program(1, Y, X, true, false)
  :: /* Non-repeatable read. */
     program(0, X, X, false, true);
     program(1, Y, NONE, true, true)
  :: /* Lost update. Theirs has a blind second writer, with which both may rightly commit. */
     program(0, X, NONE, true, true);
     program(1, X, NONE, true, false)
  :: /* Dirty read. */
     program(0, Y, NONE, true, false);
     transactions[0].isAbandoned = true;
     program(1, Y, X, false, false)
  :: /* Write skew. */
     program(0, X, Y, false, true);
     program(1, X, Y, true, false)
  :: /* Read skew, which they need not try: they certify read-only transactions too. */
     program(0, NONE, NONE, true, true);
     program(1, X, Y, false, false)
  fi;
#if TRANSACTIONS > 2
  if
  :: program(2, NONE, NONE, true, true)
  :: program(2, X, NONE, true, false)
  fi
#endif
}
