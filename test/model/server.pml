/* A correct server: algorithm 4 of the core paper, with the test of node/ledger/certification.ts. */

inline certify(server, transaction) {
  mayCommit = true;
  for (index : 0 .. READS_MAX - 1) {
    key = transactions[transaction].readKey[index];
    if
    :: key != NONE ->
       /* Equation 2: up to date. */
       mayCommit = mayCommit &&
         currentEntry(server, key).version == transactions[transaction].readset[index].version;
#ifdef EQUATION_3
       /* Valid, as written: the key has had this digest at some time. */
       isValid = false;
       for (past : 0 .. servers[server].height) {
         isValid = isValid ||
           entryAt(server, past, key).value == transactions[transaction].readset[index].value
       }
#else
       /* Valid, as amended: the key has this digest now. */
       isValid = currentEntry(server, key).value == transactions[transaction].readset[index].value;
#endif
       mayCommit = mayCommit && isValid
    :: else
    fi
  }
}

inline appendBlock(server, transaction) {
  servers[server].outcome[transaction] = (mayCommit -> committed : aborted);
  servers[server].lastVersion = servers[server].lastVersion + mayCommit;
  past = servers[server].height;
  servers[server].height++;
  for (key : 0 .. KEYS - 1) {
    if
    :: mayCommit && transactions[transaction].writes[key] ->
       currentEntry(server, key).version = servers[server].lastVersion;
       currentEntry(server, key).value = valueOf(transaction)
    :: else ->
       currentEntry(server, key).version = entryAt(server, past, key).version;
       currentEntry(server, key).value = entryAt(server, past, key).value
    fi
  }
}

proctype Server(byte self) {
  byte delivered, index, key, past;
  bool mayCommit, isValid;
end:
  do
  :: atomic {
       servers[self].height < orderLength ->
#ifdef NO_TOTAL_ORDER
       if
       :: servers[self].outcome[order[0]] == UNDECIDED -> delivered = order[0]
       :: orderLength > 1 && servers[self].outcome[order[1]] == UNDECIDED -> delivered = order[1]
       :: else -> delivered = order[servers[self].height]
       fi;
#else
       delivered = order[servers[self].height];
#endif
       d_step {
         certify(self, delivered);
         appendBlock(self, delivered);
         if
         :: mayCommit ->
            printf("server %d: commits transaction %d\n", self, delivered);
            observeCommit(delivered)
         :: else -> printf("server %d: aborts transaction %d\n", self, delivered)
         fi;
         observeSnapshot(self);
         /* Leftovers would tell apart states that are the same. */
         delivered = 0; index = 0; key = 0; past = 0; mayCommit = false; isValid = false
       }
     }
  od
}
