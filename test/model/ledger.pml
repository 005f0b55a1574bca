/*
 * Deferred update replication with one lying server. It carries the model of Mendizabal and Dotti,
 * "Model Checking the Deferred Update Replication Protocol", over to the protocol of Pedone, Schiper
 * and Armendáriz-Iñigo, "Byzantine Fault-Tolerant Deferred Update Replication" (the core paper), as
 * Veridur amends it. Run it with `npm run model`.
 *
 * With no switch defined, this is the protocol that ships. Each of these takes a defence away:
 *
 *   NO_READ_PROOF   a client believes whatever it reads
 *   EQUATION_3      certification takes any digest that the key has ever had
 *   ONE_VOUCHER     a client believes f servers, not f+1
 *   NO_FAILOVER     a client waits for ever on a silent server
 *   NO_TOTAL_ORDER  servers may deliver in different orders
 */

#include "state.pml"
#include "scenarios.pml"
#include "properties.pml"
#include "server.pml"
#include "liar.pml"
#include "client.pml"

init {
  byte index;
  atomic {
    chooseScenario();
    for (index : 0 .. CORRECT_SERVERS - 1) { run Server(index) }
    for (index : 0 .. TRANSACTIONS - 1) { run Client(index) }
  }
}
