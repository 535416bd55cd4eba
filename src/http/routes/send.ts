import { setImmediate as yieldToOthers } from "node:timers/promises";
import { z } from "zod";
import { type FieldError, InputError, MAX_FIELD_ERRORS, PostwrightError } from "../../errors/errors.js";
import { parseInput } from "../../errors/field-errors.js";
import { domainOf, type Mailbox } from "../../mail/address.js";
import type { Composed } from "../../mailer/compose.js";
import { renderRequestSchema, type SendRequest, sendRequestSchema } from "../../mailer/request.js";
import { type Accepted, checkTimes } from "../../outbox/outbox.js";
import { checkModel } from "../json.js";
import { assertMayUse, spendRate } from "../keys.js";
import { problemFor } from "../problems.js";
import { ANY_KEY, type Exchange, type Route, route } from "../route.js";
import * as schemas from "../schemas.js";

type AnyExchange = Exchange<unknown, unknown>;
type Draft = { request: SendRequest; composed: Composed };

const anyBatch = z.strictObject({ messages: z.array(z.unknown()).min(1) });

/** A batch is held in memory until all of it is stored. */
const MAX_BATCH_BYTES = 100_000_000;

export const sendRoutes: readonly Route[] = [
  route({
    id: "sendMessage",
    method: "POST",
    path: "/v1/messages",
    summary: "Render an email and store it for delivery",
    scopes: ["send"],
    body: sendRequestSchema,
    sends: true,
    status: 202,
    reply: schemas.accepted,
    async handle(exchange) {
      const [message] = await accept(exchange, 1, async () => [await draft(exchange, exchange.body)]);
      exchange.note({ messageId: message?.id });
      return message as Accepted;
    },
  }),
  route({
    id: "sendBatch",
    method: "POST",
    path: "/v1/messages/batch",
    summary: "Store several messages: all of them, or none",
    scopes: ["send"],
    body: z.strictObject({ messages: z.array(sendRequestSchema).min(1) }),
    sends: true,
    status: 202,
    reply: z.object({ messages: z.array(schemas.accepted) }),
    async handle(exchange) {
      const { api, caller, body } = exchange;
      const { messages: inputs } = parseInput(anyBatch, body);
      const refuse = (limit: string): PostwrightError =>
        new PostwrightError("too_large", `The batch has ${inputs.length} messages, and ${limit}.`);
      if (inputs.length > api.limits.batch) throw refuse(`the limit is ${api.limits.batch}`);
      // No wait would let it through, so 429 would mislead.
      if (caller.perMinute !== null && inputs.length > caller.perMinute)
        throw refuse(`this key is limited to ${caller.perMinute} a minute`);
      const messages = await accept(exchange, inputs.length, () => draftAll(exchange, inputs));
      exchange.note({ messageIds: messages.map(({ id }) => id) });
      return { messages };
    },
  }),
  route({
    id: "render",
    method: "POST",
    path: "/v1/render",
    summary: "Render an email and send nothing",
    scopes: ANY_KEY,
    body: renderRequestSchema,
    status: 200,
    reply: schemas.rendered,
    async handle({ api, caller, body, bodyBytes }) {
      const { template, version, model = {}, locale, timeZone } = parseInput(renderRequestSchema, body);
      assertMayUse(caller, template);
      checkModel(model, api.limits, bodyBytes);
      const email = await api.templates.email(template, version);
      const { subject, html, text } = await email.render(model, { locale, timeZone });
      return { subject, html, text };
    },
  }),
];

async function accept(
  exchange: AnyExchange,
  count: number,
  draftMessages: () => Promise<Draft[]>,
): Promise<Accepted[]> {
  const { api, caller, body } = exchange;
  const key = exchange.header("idempotency-key");
  if (key !== undefined && !/^[ -~]{1,255}$/.test(key)) {
    throw new InputError("invalid_request", [
      { path: "Idempotency-Key", message: "must be 1 to 255 printable ASCII characters" },
    ]);
  }
  const { messages, replayed } = await api.outbox.accept({
    owner: caller.id,
    idempotency: key === undefined ? undefined : { key, request: body ?? null },
    async compose() {
      await spendRate(api.store.rates, caller, count);
      return draftMessages();
    },
  });
  if (replayed) exchange.setHeader("idempotent-replayed", "true");
  return messages;
}

async function draft({ api, caller, bodyBytes }: AnyExchange, input: unknown): Promise<Draft> {
  const request = parseInput(sendRequestSchema, input);
  assertMayUse(caller, request.template);
  checkModel(request.model, api.limits, bodyBytes);
  checkTimes(request, api.now());
  // A sender from the settings or from an email's file is the operator's own choice.
  const checkSender = ({ address }: Mailbox, isCallers: boolean): void => {
    const allowed = caller.domains ?? (isCallers ? api.senderDomains : undefined);
    if (allowed === undefined || allowed.includes(domainOf(address))) return;
    const message = `may not be at ${domainOf(address)}. This key sends from: ${allowed.join(", ")}`;
    throw new InputError("sender_not_allowed", [{ path: "from", message }]);
  };
  return { request, composed: await api.compose(request, { checkSender }) };
}

/** Goes on past a wrong message, so that one reply lists every error by its index. */
async function draftAll(exchange: AnyExchange, inputs: readonly unknown[]): Promise<Draft[]> {
  const drafts: Draft[] = [];
  const errors: FieldError[] = [];
  let code = "invalid_request";
  let bytes = 0;
  let lastYield = performance.now();
  for (const [index, input] of inputs.entries()) {
    try {
      const made = await draft(exchange, input);
      drafts.push(made);
      bytes += made.composed.raw.length;
    } catch (error) {
      const problem = problemFor(error, 0);
      if (problem.status >= 500) throw error;
      if (problem.status === 403 || problem.status === 413) code = problem.code;
      const own = problem.errors ?? [
        { path: problem.status === 413 ? "" : "template", message: problem.detail },
      ];
      errors.push(
        ...own.map(({ path, message }) => ({ path: `messages.${index}${path && "."}${path}`, message })),
      );
      // Each further message could take as long.
      if (problem.code === "render_timeout") throw new InputError(problem.code, errors);
    }
    if (errors.length > MAX_FIELD_ERRORS) break;
    if (bytes > MAX_BATCH_BYTES)
      throw new PostwrightError("too_large", `The batch's messages come to over ${MAX_BATCH_BYTES} bytes.`);
    if (performance.now() - lastYield > 10) lastYield = await yieldToOthers().then(() => performance.now());
  }
  if (errors.length > 0) throw new InputError(code, errors);
  return drafts;
}
