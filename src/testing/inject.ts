import type { FastifyInstance, InjectOptions } from "fastify";
import { unlessAborted } from "../render/abort.js";

/** A `fetch` that hands every request to this app, whatever its host, and opens no socket. */
export function fetchFrom(app: FastifyInstance): typeof fetch {
  return async (input, init) => {
    const request = new Request(input, init);
    // A request follows its caller's signal only until it is garbage collected.
    const signal = init?.signal ?? request.signal;
    const { pathname, search } = new URL(request.url);
    const payload = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
    signal.throwIfAborted();
    const reply = await unlessAborted(
      app.inject({
        method: request.method as InjectOptions["method"],
        url: pathname + search,
        headers: Object.fromEntries(request.headers),
        payload,
      }),
      signal,
    );
    const headers = Object.entries(reply.headers).map(([name, value]): [string, string] => [
      name,
      `${value}`,
    ]);
    const body = reply.rawPayload.length > 0 ? new Uint8Array(reply.rawPayload) : null;
    return new Response(body, { status: reply.statusCode, headers });
  };
}
