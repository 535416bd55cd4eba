import type { Postman } from "../postman/postman.js";
import { expireOverdue, failStranded, purge, repeat, sweep } from "./chores.js";
import type { OutboxContext } from "./context.js";
import { Courier } from "./courier.js";
import { type WebhookOptions, WebhookSender } from "./webhooks.js";

export interface Worker {
  /** Lets the attempts in hand finish for up to `grace` milliseconds, and then cuts them short. */
  stop(grace: number): Promise<void>;
}

/** Starts delivering, with the chores that go with it. */
export function startWorker(context: OutboxContext, postman: Postman, webhook?: WebhookOptions): Worker {
  const { queue, policy, log } = context;
  const courier = new Courier(context, postman);
  const webhooks = webhook && new WebhookSender(context, webhook);
  queue.work((id) => courier.handle(id), courier.concurrency);

  const stopRenewing = repeat("renewing leases", policy.lease / 3, log, () => courier.renewLeases());
  const chores = [
    repeat("the sweep", 1000, log, () => sweep(context)),
    repeat("expiring messages", 1000, log, () => expireOverdue(context, (id) => courier.holds(id))),
    repeat(
      "failing stranded messages",
      60_000,
      log,
      async () => courier.breaker.isDown && failStranded(context),
    ),
    repeat(
      "the purge",
      Math.min(5000, Math.max(200, Math.min(policy.bodyRetention, policy.retention))),
      log,
      () => purge(context),
    ),
    ...(webhooks ? [repeat("posting webhooks", 200, log, () => webhooks.round())] : []),
  ];

  return {
    async stop(grace) {
      const impatience = setTimeout(() => courier.abandon(), grace);
      courier.breaker.stop();
      await Promise.all([
        queue.close().then(() => courier.finished()),
        ...chores.map((stop) => stop()),
        webhooks?.stop(),
      ]);
      await Promise.all([webhooks?.stop(), stopRenewing()]);
      clearTimeout(impatience);
      await postman.close?.();
    },
  };
}
