import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { PostwrightError } from "../errors/errors.js";
import type { KeyStore, RateStore, StoredKey } from "../store/store.js";
import { RetryLater } from "./problems.js";

export const SCOPES = ["send", "read", "templates", "admin"] as const;
export type Scope = (typeof SCOPES)[number];

/** Who is calling, and what they may do. */
export type Caller = Pick<StoredKey, "id" | "scopes" | "emails" | "domains" | "perMinute">;

/** The holder of `API_KEY`, or anyone at all in `dev`. */
export const OPERATOR: Caller = {
  id: "operator",
  scopes: ["admin"],
  emails: null,
  domains: null,
  perMinute: null,
};

const MINUTE = 60_000;

/** The secret is shown once, and only its hash is stored. */
export async function createKey(
  keys: KeyStore,
  name: string,
  grants: Omit<Caller, "id">,
): Promise<{ id: string; secret: string }> {
  const id = randomBytes(6).toString("hex");
  const secret = `pw_${id}_${randomBytes(32).toString("base64url")}`;
  await keys.add({
    ...grants,
    id,
    name,
    hash: hash(secret).toString("hex"),
    createdAt: Date.now(),
    revokedAt: null,
  });
  return { id, secret };
}

export type Authenticator = (authorization: string | undefined) => Caller | Promise<Caller>;

export function keyAuthenticator(keys: KeyStore, apiKey: string | undefined): Authenticator {
  const operatorHash = apiKey === undefined ? undefined : hash(apiKey);
  return async (authorization) => {
    const secret = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (secret === undefined)
      throw new PostwrightError("unauthorized", "Send a key, as: Authorization: Bearer <key>");
    const given = hash(secret);
    if (operatorHash && timingSafeEqual(given, operatorHash)) return OPERATOR;

    const id = /^pw_([\da-f]{12})_/.exec(secret)?.[1];
    const key = id === undefined ? undefined : await keys.get(id);
    if (key?.revokedAt === null && timingSafeEqual(given, Buffer.from(key.hash, "hex"))) return key;
    throw new PostwrightError("unauthorized", "This key is unknown, or has been revoked.");
  };
}

export function hasScope(caller: Caller, ...scopes: readonly Scope[]): boolean {
  return caller.scopes.includes("admin") || scopes.some((scope) => caller.scopes.includes(scope));
}

export function mayUse(caller: Caller, email: string): boolean {
  return caller.emails?.includes(email) ?? true;
}

export function assertMayUse(caller: Caller, email: string): void {
  if (!mayUse(caller, email))
    throw new PostwrightError("forbidden", `This key may not use the email ${JSON.stringify(email)}.`);
}

/** Takes `count` from a key's rate. A minute's worth may be used at once. */
export async function spendRate(rates: RateStore, { id, perMinute }: Caller, count: number): Promise<void> {
  if (perMinute === null) return;
  const { booked, wait } = await rates.book(`key ${id}`, (MINUTE / perMinute) * count, MINUTE + 1);
  if (!booked) throw new RetryLater("rate_limited", `This key is limited to ${perMinute} a minute.`, wait);
}

/** Keys are long and random, so a fast hash is enough, and makes both sides of a comparison one length. */
function hash(secret: string): Buffer {
  return createHash("sha256").update(secret).digest();
}
