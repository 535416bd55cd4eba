// The service that most teams would write: Fastify, the plain pipeline and a nodemailer pool. It stores nothing.
import Fastify from "fastify";
import { createTransport } from "nodemailer";
import { LOGO, plainPipeline } from "./plain.js";

const render = plainPipeline();
const { hostname: host, port } = new URL(process.env.SMTP_URL);
const transport = createTransport({
  host,
  port,
  pool: true,
  maxConnections: 10,
  maxMessages: Number.POSITIVE_INFINITY,
});
const attachments = [{ filename: LOGO.filename, content: Buffer.from(LOGO.content), cid: LOGO.cid }];

const app = Fastify().post("/v1/messages", async ({ body: { to, model } }, reply) => {
  const { messageId } = await transport.sendMail({
    from: process.env.MAIL_FROM,
    to,
    attachments,
    ...(await render(model)),
  });
  return reply.code(202).send({ id: messageId });
});
console.log(await app.listen({ host: "127.0.0.1", port: 0 }));
