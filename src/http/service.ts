import type { FastifyInstance } from "fastify";
import type { Mailbox } from "../mail/address.js";
import type { Signer } from "../mail/dkim.js";
import { createComposer } from "../mailer/compose.js";
import type { Log, Observer, OutboxContext } from "../outbox/context.js";
import { Outbox } from "../outbox/outbox.js";
import type { Policy } from "../outbox/policy.js";
import type { WebhookOptions } from "../outbox/webhooks.js";
import { startWorker, type Worker } from "../outbox/worker.js";
import type { Postman } from "../postman/postman.js";
import type { Queue } from "../queue/queue.js";
import type { Project } from "../render/project.js";
import type { Store } from "../store/store.js";
import type { Api, Limits } from "./api.js";
import { createMetrics } from "./metrics.js";
import { createServer, type ServerOptions } from "./server.js";
import { StoredTemplates } from "./stored-templates.js";

/** The parts of a service. Whoever calls chooses them: the commands, or a user's test. */
export interface ServiceParts extends Omit<ServerOptions, "log"> {
  readonly project: () => Promise<Project>;
  readonly store: Store;
  readonly queue: Queue;
  /** Without one, messages are stored for other nodes to deliver. */
  readonly postman: Postman | undefined;
  readonly from: Mailbox | undefined;
  readonly policy: Policy;
  readonly limits: Limits;
  readonly log: Log;
  readonly senderDomains?: readonly string[] | undefined;
  readonly sign?: Signer | undefined;
  readonly webhook?: WebhookOptions | undefined;
  readonly observers?: readonly Observer[] | undefined;
  readonly measuresProcess?: boolean;
}

export interface Service {
  readonly app: FastifyInstance;
  readonly api: Api;
  startDelivering(): void;
  /** Finishes the requests and attempts in hand, waiting at most `grace` milliseconds for them. */
  stop(grace: number): Promise<void>;
}

export function createService(parts: ServiceParts): Service {
  const { project, store, queue, postman, from, policy, limits, log, senderDomains, sign, webhook } = parts;
  const now = Date.now;
  const metrics = createMetrics(
    { backlog: () => store.messages.backlog(), shapes: async () => (await project()).shapes.stats(), now },
    parts.measuresProcess ?? false,
  );
  const observers = [metrics, ...(parts.observers ?? [])];
  const context: OutboxContext = {
    store,
    queue,
    policy,
    log,
    observers,
    emitsEvents: webhook !== undefined,
    now,
    random: Math.random,
  };
  const templates = new StoredTemplates(project, store.templates);
  const compose = createComposer({ catalogue: templates, from, sign, limits, now });
  const api: Api = {
    store,
    outbox: new Outbox(context),
    compose,
    project,
    templates,
    metrics,
    limits,
    senderDomains,
    now,
  };
  const app = createServer(api, parts);
  let worker: Worker | undefined;

  return {
    app,
    api,
    startDelivering() {
      worker = postman && startWorker(context, postman, webhook);
    },
    async stop(grace) {
      // A connection that is busy now would otherwise be kept alive once its request is answered.
      const closer = setInterval(() => app.server.closeIdleConnections(), 20);
      const impatience = setTimeout(() => app.server.closeAllConnections(), grace);
      await Promise.all([app.close(), worker?.stop(grace)]);
      clearInterval(closer);
      clearTimeout(impatience);
      templates.close();
      await queue.close();
      await store.close();
    },
  };
}
