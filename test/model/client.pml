/*
 * A client with one transaction: algorithms 3 and 5 of the core paper, but with each read checked
 * before the application sees it, as in client/protocol/read-proof.ts.
 *
 * A request and its answer are one step. An answer that is rejected changes nothing, so a slow
 * answer, or a slow turn to another server, is the same as taking that step later.
 */

#define hasMoreReads (reads < READS_MAX && transactions[self].readKey[reads] != NONE)

/* A choice that cannot run is never taken, so the silence begins before the wait does. */
#ifdef NO_FAILOVER
#define giveUpOnSilence() skip; false
#else
#define giveUpOnSilence() skip
#endif

/* The newest snapshot that has f+1 signatures with no help from the liar. */
#define certifiedHeight \
  (servers[0].height < servers[1].height -> servers[0].height : servers[1].height)

#ifdef NO_READ_PROOF
#define isProved(key) true
#else
/* The proof is for the very key, and for the snapshot of the transaction's first read. */
#define isProved(key) (vouchersForRead(key) >= VOUCHERS_NEEDED && (pinned == NONE || height == pinned))
#endif

inline readFromCorrectServer(key) {
  if
  :: server = 0
  :: server = 1
  fi;
#ifdef NO_READ_PROOF
  height = servers[server].height;
#else
  height = (pinned == NONE -> certifiedHeight : pinned);
  /* A server that lags makes the client wait. */
  servers[server].height >= height;
#endif
  version = entryAt(server, height, key).version;
  value = entryAt(server, height, key).value
}

inline readOne(key) {
  if
  :: makeUpRead(key);
     if
     :: isProved(key) ->
        printf("client %d: takes the liar's word\n", self);
        record(tookStaleSnapshot, pinned == NONE && height < certifiedHeight)
     :: else ->
        printf("client %d: rejects the liar's answer\n", self);
        record(caughtFalseRead, value == FORGED);
        version = 0; value = 0; height = 0;
        goto askAnother
     fi
  :: giveUpOnSilence();
askAnother:
     readFromCorrectServer(key)
  fi;
  d_step {
    printf("client %d: reads key %d, version %d, value %d\n", self, key, version, value);
    transactions[self].readset[reads].version = version;
    transactions[self].readset[reads].value = value;
    observeRead(self, reads);
    reads++;
#ifndef NO_READ_PROOF
    pinned = (hasMoreReads -> height : NONE);
#endif
    server = 0; height = 0; version = 0; value = 0
  }
}

inline awaitOutcome() {
  if
  :: makeUpOutcome();
     if
     :: vouchersForOutcome(self) >= VOUCHERS_NEEDED
     :: else ->
        record(caughtFalseOutcome, outcomeAt(0, self) != UNDECIDED);
        claim = UNDECIDED;
        goto awaitCorrectServers
     fi
  :: giveUpOnSilence();
awaitCorrectServers:
     outcomeAt(0, self) != UNDECIDED && outcomeAt(0, self) == outcomeAt(1, self);
     claim = outcomeAt(0, self)
  fi;
  resultOf(self) = claim;
  printf("client %d: believes the outcome (committed: %d)\n", self, claim == committed);
  claim = UNDECIDED
}

proctype Client(byte self) {
  byte reads, pinned = NONE;
  byte server, height, version, value, place;
  bool isCommitted, isOneSnapshot;
  mtype claim;

  do
  :: atomic { hasMoreReads -> readOne(transactions[self].readKey[reads]) }
  :: atomic { !hasMoreReads && transactions[self].isAbandoned -> resultOf(self) = abandoned; break }
  :: atomic { !hasMoreReads && !isUpdate(self) -> resultOf(self) = committed; break }
  :: atomic {
       !hasMoreReads && !transactions[self].isAbandoned && isUpdate(self) ->
       printf("client %d: broadcasts\n", self);
       order[orderLength] = self;
       orderLength++
     }
     atomic { awaitOutcome(); break }
  od
}
