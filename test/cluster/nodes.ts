import { expect } from "vitest";
import { emailTs, tempFolder } from "../support/folders.js";
import { postwright, startServer } from "../support/process.js";

export const note = (to = "ada@example.com", name = "Ada") => ({ template: "note", to, model: { name } });

export const stored = (word) => ({
  subject: `${word} {{name}}`,
  body: "<mjml><mj-body><mj-section><mj-column><mj-text>Hi</mj-text></mj-column></mj-section></mj-body></mjml>",
  layout: false,
  schema: { type: "object", properties: { name: { type: "string" } }, required: ["name"] },
});

/** Starts real processes that share a small project and these settings. */
export function cluster(shared: Record<string, string>) {
  const cwd = tempFolder({
    "emails/note/email.ts": emailTs(undefined, "layout: false"),
    "emails/note/body.html": "<p>Hello {{name}}</p>",
  });
  const command = (args, env = {}) => postwright(args, { cwd, env: { ...shared, ...env } });
  return {
    command,
    serve: (role, env = {}) => startServer(["serve", "--role", role], { cwd, env: { ...shared, ...env } }),
    async newKey(...args) {
      const { stdout } = await command(["keys", "create", "shop", ...args]);
      const [secret, id] = /pw_([\da-f]+)_[\w-]+/.exec(stdout);
      return { id, headers: { authorization: `Bearer ${secret}` } };
    },
  };
}

export const send = (node, request = note(), headers = {}) =>
  node.call("POST", "/v1/messages", request, headers);

export const statusOf = (node, id) =>
  expect.poll(async () => (await node.call("GET", `/v1/messages/${id}`)).body.status);

export const readiness = (...nodes) =>
  expect.poll(() => Promise.all(nodes.map(async (node) => (await node.call("GET", "/readyz")).status)), {
    interval: 200,
  });
