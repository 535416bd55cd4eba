import { fromBase64 } from "./bytes.js";
import { PostwrightError } from "./errors.js";
import type { WebhookEvent } from "./types.js";

export interface WebhookRequest {
  /** Exactly as it arrived, before any JSON parsing. */
  readonly body: string | Uint8Array | ArrayBuffer;
  readonly headers:
    | { get(name: string): string | null }
    | Readonly<Record<string, string | string[] | undefined>>;
  /** The server's `WEBHOOK_SECRET`. */
  readonly secret: string;
  /** How far its timestamp may be from now, in seconds. Default: 300. */
  readonly tolerance?: number;
}

/** Gives the event in a webhook request, and rejects unless Postwright signed it just now. */
export async function verifyWebhook({
  body,
  headers,
  secret,
  tolerance = 300,
}: WebhookRequest): Promise<WebhookEvent> {
  const header = (name: string): string => {
    if (typeof headers.get === "function") return headers.get(name) ?? "";
    return String(Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1] ?? "");
  };
  const refuse = (detail: string): PostwrightError =>
    new PostwrightError({ code: "invalid_webhook", detail });
  if (typeof body !== "string" && !("byteLength" in Object(body)))
    throw refuse("The webhook's body is needed as it arrived, before any JSON parsing");
  const text = typeof body === "string" ? body : new TextDecoder().decode(body);
  const timestamp = header("webhook-timestamp");
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= tolerance)) {
    throw refuse("The webhook's timestamp is missing, or too far from now");
  }

  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey(
    "raw",
    fromBase64(secret.replace(/^whsec_/, "")),
    algorithm,
    false,
    ["verify"],
  );
  const signed = new TextEncoder().encode(`${header("webhook-id")}.${timestamp}.${text}`);
  for (const entry of header("webhook-signature").split(" ")) {
    const signature = /^v1,([A-Za-z\d+/]{43}=)$/.exec(entry)?.[1];
    if (signature && (await crypto.subtle.verify("HMAC", key, fromBase64(signature), signed)))
      return JSON.parse(text);
  }
  throw refuse("The webhook's signature does not match");
}
