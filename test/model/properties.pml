/*
 * What must hold, and the observers that watch for it. They judge by the values that applications
 * saw and wrote, never by the versions that certification compares, and the protocol never reads
 * what they record.
 */

bool sawDirtyRead, sawNonRepeatableRead, sawMixedSnapshot;
bool sawLostUpdate, sawWriteSkew, sawUnserializableCommit;
bool sawUnequalVersions, sawUnequalValues;

/* The committed updates, run one at a time on a single copy. */
typedef SerialState { byte value[KEYS] }
SerialState serial[TRANSACTIONS + 1];
byte commits;
/* For each value, its writer's place among the commits. 0 if it has none. */
byte placeOf[FORGED + 1];

#define keyRead(transaction, read) transactions[transaction].readKey[read]
#define valueRead(transaction, read) transactions[transaction].readset[read].value
#define fitsState(transaction, read, place) \
  (serial[place].value[keyRead(transaction, read)] == valueRead(transaction, read))

/* A read has reached the application. */
inline observeRead(transaction, read) {
  isCommitted = false;
  isOneSnapshot = false;
  for (place : 0 .. commits) {
    isCommitted = isCommitted || fitsState(transaction, read, place);
    isOneSnapshot = isOneSnapshot ||
      (fitsState(transaction, 0, place) && fitsState(transaction, read, place))
  }
  sawDirtyRead = sawDirtyRead || !isCommitted;
  /* Two true values that were never so together. */
  sawMixedSnapshot = sawMixedSnapshot || (!sawDirtyRead && !isOneSnapshot);
  sawNonRepeatableRead = sawNonRepeatableRead ||
    (keyRead(transaction, 0) == keyRead(transaction, read) &&
     valueRead(transaction, 0) != valueRead(transaction, read));
  place = 0; isCommitted = false; isOneSnapshot = false
}

/* The reader saw a value from before the writer's, of a key that it does not write itself. */
#define missedIn(reader, read, writer) \
  (keyRead(reader, read) != NONE && \
   transactions[writer].writes[keyRead(reader, read)] && \
   !transactions[reader].writes[keyRead(reader, read)] && \
   placeOf[valueRead(reader, read)] < placeOf[valueOf(writer)])
#define missed(reader, writer) (missedIn(reader, 0, writer) || missedIn(reader, 1, writer))

/* The first server to commit a transaction gives it its place. */
inline observeCommit(transaction) {
  if
  :: placeOf[valueOf(transaction)] == 0 ->
     for (index : 0 .. READS_MAX - 1) {
       if
       :: keyRead(transaction, index) != NONE && !fitsState(transaction, index, commits) ->
          sawUnserializableCommit = true;
          sawLostUpdate = sawLostUpdate ||
            transactions[transaction].writes[keyRead(transaction, index)]
       :: else
       fi
     }
     commits++;
     placeOf[valueOf(transaction)] = commits;
     for (key : 0 .. KEYS - 1) {
       serial[commits].value[key] = (transactions[transaction].writes[key] ->
         valueOf(transaction) : serial[commits - 1].value[key])
     }
     for (index : 0 .. TRANSACTIONS - 1) {
       sawWriteSkew = sawWriteSkew || (missed(transaction, index) && missed(index, transaction))
     }
  :: else
  fi
}

/* Holds a server's newest snapshot against every snapshot of the other. */
inline observeSnapshot(server) {
  for (index : 0 .. servers[1 - server].height) {
    for (key : 0 .. KEYS - 1) {
      if
      :: currentEntry(server, key).version == entryAt(1 - server, index, key).version ->
         sawUnequalValues = sawUnequalValues ||
           currentEntry(server, key).value != entryAt(1 - server, index, key).value
      :: else ->
         sawUnequalVersions = sawUnequalVersions || index == servers[server].height
      fi
    }
  }
}

#define LAST (TRANSACTIONS - 1)
#define resultOf(transaction) transactions[transaction].result
#define outcomeAt(server, transaction) servers[server].outcome[transaction]
#define areCompatible(first, second) (first == UNDECIDED || second == UNDECIDED || first == second)
#define isAgreed(transaction) \
  (areCompatible(outcomeAt(0, transaction), outcomeAt(1, transaction)) && \
   areCompatible(resultOf(transaction), outcomeAt(0, transaction)) && \
   areCompatible(resultOf(transaction), outcomeAt(1, transaction)))
#define isFinished \
  (resultOf(0) != UNDECIDED && resultOf(1) != UNDECIDED && resultOf(LAST) != UNDECIDED && \
   servers[0].height == orderLength && servers[1].height == orderLength)

/* Section 3.2.1 of Mendizabal and Dotti: T1, TDB1, DB1 and DB2. */
ltl termination { <> isFinished }
ltl agreement { [] (isAgreed(0) && isAgreed(1) && isAgreed(LAST)) }
ltl equalVersions { [] !sawUnequalVersions }
ltl equalValues { [] !sawUnequalValues }

/* Their section 3.2.2. The reads of transactions that go on to abort count too. */
ltl noDirtyRead { [] !sawDirtyRead }
ltl noNonRepeatableRead { [] !sawNonRepeatableRead }
ltl noLostUpdate { [] !sawLostUpdate }
ltl noWriteSkew { [] !sawWriteSkew }

/* Stronger than those: a transaction sees one state, and a commit saw the one just before it. */
ltl oneSnapshot { [] !sawMixedSnapshot }
ltl serializableUpdates { [] !sawUnserializableCommit }

/* These must all be refuted, or the above could hold because nothing happens. */
ltl neverAllCommit { [] (commits < TRANSACTIONS) }
ltl neverAbort { [] (resultOf(0) != aborted) }
ltl neverReadOnlyCommit { [] (isUpdate(1) || resultOf(1) != committed) }
ltl neverApart { [] (servers[0].height < servers[1].height + 2) }

/* Recorded only when asked for, since each flag doubles the number of states. */
#ifdef RECORD_LIES
bool caughtFalseRead, caughtFalseOutcome, tookStaleSnapshot;
#define record(flag, condition) flag = flag || (condition)
ltl neverCatchFalseRead { [] !caughtFalseRead }
ltl neverCatchFalseOutcome { [] !caughtFalseOutcome }
ltl neverTakeStaleSnapshot { [] !tookStaleSnapshot }
#else
#define record(flag, condition) skip
#endif
