/* The bounds, and all that clients and servers hold. */

/*
 * Four servers and f = 1. One lies and two are correct. The fourth is taken to be slower than any
 * run: the broadcast needs it, but the broadcast is abstract here, and a client needs only f+1.
 */
#define CORRECT_SERVERS 2
#ifdef ONE_VOUCHER
#define VOUCHERS_NEEDED 1
#else
#define VOUCHERS_NEEDED 2
#endif

/* Unverified reads let every lie into the state, which leaves room for one transaction fewer. */
#ifdef NO_READ_PROOF
#define TRANSACTIONS 2
#else
#define TRANSACTIONS 3
#endif
#define READS_MAX 2

#define KEYS 2
#define X 0
#define Y 1
#define NONE 255

/*
 * A value names its writer. It also stands for its own digest, since digests do not collide and
 * each writer salts them differently.
 */
#define INITIAL 0
#define valueOf(transaction) ((transaction) + 1)
#define FORGED (TRANSACTIONS + 1)

/* `abandoned` is the client's own decision not to submit. */
mtype = { committed, aborted, abandoned };
#define UNDECIDED 0

typedef Entry { byte version; byte value }
typedef Snapshot { Entry entry[KEYS] }

typedef Transaction {
  /* Its program. Writes are buffered, so it makes no difference where among the reads they come. */
  byte readKey[READS_MAX];
  bool writes[KEYS];
  bool isAbandoned;

  Entry readset[READS_MAX];
  /* What the application is told. */
  mtype result
}

/* A block holds one transaction. A server signs every snapshot and outcome that it holds. */
typedef Ledger {
  byte height;
  byte lastVersion;
  Snapshot at[TRANSACTIONS + 1];
  mtype outcome[TRANSACTIONS]
}

Transaction transactions[TRANSACTIONS];
Ledger servers[CORRECT_SERVERS];

/* The atomic broadcast is one list, which every server reads at its own pace. */
byte order[TRANSACTIONS];
byte orderLength;

#define entryAt(server, snapshot, key) servers[server].at[snapshot].entry[key]
#define currentEntry(server, key) entryAt(server, servers[server].height, key)
#define isUpdate(transaction) \
  (transactions[transaction].writes[X] || transactions[transaction].writes[Y])
