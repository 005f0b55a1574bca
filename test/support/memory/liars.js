import { Reply, Request } from '../../../dist/client/protocol/generated/wire.js';
import * as lies from '../../../dist/scripts/byzantine/lie-to-clients.js';
import { signerNumber } from '../../crypto/fixtures.js';

/** The tampering of one of the Byzantine modes that lie to clients, such as `omitKeys`. */
export const lying = (mode, { cluster, clock }, member = 0) =>
  lies[mode]({ cluster, clock, signer: signerNumber(member), accomplices: [], report() {} });

/** A tampering that lets `change(reply, request)` alter each reply in place. */
export const altering = (change) => ({
  withClient() {
    const requests = new Map();
    return {
      fromClient(frame, pass) {
        requests.set(Request.decode(frame).id, Request.decode(frame));
        pass(frame);
      },
      toClient(frame, pass) {
        const reply = Reply.decode(frame);
        change(reply, requests.get(reply.id));
        pass(Reply.encode(reply));
      },
    };
  },
});

/** Client options that note each request, with the node that it went to, in `requests`. */
export const noting = (requests) => ({
  rewrite(node, frame) {
    requests.push({ node, ...Request.decode(frame) });
    return frame;
  },
});
