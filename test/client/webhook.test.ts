import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { verifyWebhook } from "../../src/client/index.js";
import { HELLO, startApi } from "../support/api.js";
import { startHttp } from "../support/http.js";

const secret = `whsec_${btoa("a secret for these tests only")}`;
const otherSecret = `whsec_${btoa("some other secret")}`;
const event = { type: "message.sent", data: { tags: ["grüße 🎉"] } };
const body = JSON.stringify(event);

function signed(secondsAgo = 0, key = secret) {
  const at = new Date(Date.now() - secondsAgo * 1000);
  return {
    "webhook-id": "evt_1",
    "webhook-timestamp": String(Math.floor(at.getTime() / 1000)),
    "webhook-signature": new Webhook(key).sign("evt_1", at, body),
  };
}

test("what standardwebhooks signs is accepted, however the body and headers are held", async () => {
  const headers = signed();
  const capitals = Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toUpperCase(), value]),
  );
  const rotated = {
    ...headers,
    "webhook-signature": `${signed(0, otherSecret)["webhook-signature"]} v2,x ${headers["webhook-signature"]}`,
  };
  for (const request of [
    { body, headers },
    { body: Buffer.from(body), headers: new Headers(headers) },
    { body: new TextEncoder().encode(body).buffer, headers: capitals },
    { body, headers: rotated },
    { body, headers: signed(3600), tolerance: 7200 },
  ])
    expect(await verifyWebhook({ secret, ...request })).toEqual(event);
});

test("a changed body, id or time, another secret, and an old or unsigned request are refused", async () => {
  const headers = signed();
  for (const request of [
    { body: `${body} ` },
    { body: event },
    { headers: { ...headers, "webhook-id": "evt_2" } },
    { headers: { ...headers, "webhook-timestamp": String(Number(headers["webhook-timestamp"]) + 1) } },
    { headers: { ...headers, "webhook-signature": "v1,!" } },
    { headers: signed(0, otherSecret) },
    { headers: signed(3600) },
    { headers: signed(-3600) },
    { headers: {} },
  ])
    await expect(verifyWebhook({ body, headers, secret, ...request })).rejects.toMatchObject({
      code: "invalid_webhook",
    });
});

test("the service's own webhook is accepted", async () => {
  const { url, requests } = await startHttp((response) => response.end());
  const { client } = await startApi({ webhook: { url, secret } });
  const { id } = await client.send(HELLO);
  await expect.poll(() => requests).toHaveLength(1);
  expect(await verifyWebhook({ ...requests[0], secret })).toMatchObject({
    type: "message.sent",
    data: { id, status: "sent", template: "hello", attempts: 1 },
  });
});
