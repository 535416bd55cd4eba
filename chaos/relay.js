import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { SMTPServer } from "smtp-server";

const reply = (responseCode, message) => Object.assign(new Error(message), { responseCode });

/**
 * An SMTP server on loopback that keeps its own account of what it took. With `isFaulty` it defers and
 * drops at random: a drop after a body keeps the message and loses the reply.
 */
export async function startRelay({ random, isFaulty }) {
  /** The Message-ID of each copy, by recipient. */
  const copies = new Map();
  const counts = { deferrals: 0, earlyDrops: 0, lateDrops: 0, duplicates: 0 };
  const befalls = (chance, name) => isFaulty && random() < chance && ++counts[name];
  const drop = ({ id }) => [...server.connections].find((each) => each.id === id)?._socket.destroy();

  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 50,
    onMailFrom(_address, session, done) {
      if (befalls(0.01, "earlyDrops")) return drop(session);
      done(befalls(0.01, "deferrals") ? reply(421, "4.3.2 Closing") : null);
    },
    onRcptTo(_address, _session, done) {
      done(befalls(0.05, "deferrals") ? reply(450, "4.2.0 Try later") : null);
    },
    async onData(stream, session, done) {
      const to = session.envelope.rcptTo.map(({ address }) => address);
      const raw = await text(stream).catch(() => undefined);
      if (raw === undefined) return;
      if (befalls(0.02, "deferrals")) return done(reply(451, "4.3.0 Try later"));
      const messageId = /^Message-ID: (\S+)/im.exec(raw)?.[1];
      if (to.some((address) => copies.has(address))) counts.duplicates++;
      for (const address of to) copies.set(address, [...(copies.get(address) ?? []), messageId]);
      if (befalls(0.01, "lateDrops")) return drop(session);
      // A real relay takes a moment to reply, and that is where a kill costs a second copy.
      await sleep(random() * 10);
      done();
    },
  });
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `smtp://127.0.0.1:${server.server.address().port}`,
    copies,
    counts,
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
}
