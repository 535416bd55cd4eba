import { z } from "zod";
import { orIssue, parseInput } from "../../errors/field-errors.js";
import { parseAddress } from "../../mail/address.js";
import { type Route, route } from "../route.js";
import * as schemas from "../schemas.js";
import { page, suppressionView } from "../views.js";

const params = z.object({ address: z.string().transform(orIssue(parseAddress)) });

const body = z.strictObject({ reason: z.string().max(500).optional() }).optional();

export const suppressionRoutes: readonly Route[] = [
  route({
    id: "listSuppressions",
    method: "GET",
    path: "/v1/suppressions",
    summary: "List the addresses that get no mail",
    scopes: ["read"],
    query: z.strictObject({ limit: schemas.pageSize, cursor: z.base64url().max(1000).default("") }),
    status: 200,
    reply: schemas.pageOf(schemas.suppression),
    async handle({ api, query: { limit, cursor } }) {
      const found = await api.store.suppressions.list(limit + 1, Buffer.from(cursor, "base64url").toString());
      return page(found, limit, suppressionView, ({ address }) => Buffer.from(address).toString("base64url"));
    },
  }),
  route({
    id: "putSuppression",
    method: "PUT",
    path: "/v1/suppressions/:address",
    summary: "Stop all mail to an address",
    scopes: ["admin"],
    params,
    body,
    status: 200,
    reply: schemas.suppression,
    async handle(exchange) {
      const reason = parseInput(body, exchange.body)?.reason ?? "Added through the API";
      return suppressionView(await exchange.api.store.suppressions.put(exchange.params.address, reason));
    },
  }),
  route({
    id: "deleteSuppression",
    method: "DELETE",
    path: "/v1/suppressions/:address",
    summary: "Let an address get mail again",
    scopes: ["admin"],
    params,
    status: 204,
    handle: async ({ api, params: { address } }) => void (await api.store.suppressions.remove(address)),
  }),
];
