/** What only a voting node can answer: it alone has whole blocks, and a say on what was never ordered. */

import {
  type ArchiveRequest,
  Refusal,
  type Request,
  type SearchRequest,
} from '../../client/protocol/generated/wire.js';
import { Right } from '../../client/protocol/rights.js';
import { TRANSACTION_ID_BYTES } from '../../client/protocol/transaction.js';
import type { PublicKey } from '../../crypto/signature.js';
import { answerArchive } from '../archive/answer-archive.js';
import type { Chain } from '../chain.js';
import { mailQuestion } from '../partitions/answer-mail.js';
import { isEndingLate, searchOutcome } from './outcome-search.js';
import { type Answer, type Question, Questions } from './questions.js';
import { ReplicaQuestions } from './replica-questions.js';

export class MemberQuestions {
  readonly #chain: Chain;
  readonly #lacksBlocks: () => Answer;
  readonly #ofClients: Questions;
  readonly #ofReplicas: ReplicaQuestions;

  constructor(chain: Chain, isBackfilling: () => boolean) {
    this.#chain = chain;
    // With f liars, its word would end a client's watch for good, over blocks that it is about to have.
    this.#lacksBlocks = () => ({ refusal: isBackfilling() ? Refusal.behind : Refusal.pruned });
    this.#ofClients = new Questions(chain, this.#lacksBlocks);
    this.#ofReplicas = new ReplicaQuestions(chain, this.#lacksBlocks);
  }

  /** Undefined if the request is malformed. */
  from(key: PublicKey, request: Request): Question | undefined {
    if (request.archive) return this.#archive(key, request.archive);
    if (request.mail) return mailQuestion(this.#chain, key, request.mail);
    if (request.search) return this.#search(request.search);
    return this.#ofClients.from(key, request) ?? this.#ofReplicas.from(key, request);
  }

  #archive(key: PublicKey, request: ArchiveRequest): Question {
    const chain = this.#chain;
    return {
      height: 0,
      isSlow: () => true,
      answer: () =>
        chain.authority.rightsOf(key).has(Right.log)
          ? { archive: answerArchive(chain, request) }
          : { refusal: Refusal.unauthorized },
    };
  }

  /** Only those who have been told an id can know it, so any client may ask. */
  #search(request: SearchRequest): Question | undefined {
    if (request.id.length !== TRANSACTION_ID_BYTES) return undefined;
    return {
      height: request.atLeast,
      isSlow: () => true,
      answer: () => {
        if (!this.#chain.hasState || isEndingLate(this.#chain, request))
          return { refusal: Refusal.behind };
        const search = searchOutcome(this.#chain, request);
        return search ? { search } : this.#lacksBlocks();
      },
    };
  }
}
