import { isIPv4 } from "node:net";
import { z } from "zod";
import { PostwrightError } from "../errors/errors.js";

/** One SMTP server, and how to use it. */
export interface Relay {
  readonly host: string;
  readonly port: number;
  /** `starttls` insists on an upgrade; `optional` takes one where it is offered. */
  readonly tls: "implicit" | "starttls" | "optional" | "off";
  readonly login: { readonly user: string; readonly pass: string } | undefined;
  readonly connections: number;
  /** Messages a second. */
  readonly rate: number | undefined;
  /** How long the server may stay silent, in milliseconds. */
  readonly timeout: number;
  /** The name that Postwright gives in EHLO. */
  readonly name: string | undefined;
}

const parameters = z.strictObject({
  connections: z.coerce.number().int().min(1).max(1000).default(10),
  rate: z.coerce.number().min(0.01).optional(),
  timeout: z.coerce.number().min(0.01).max(3600).default(60),
  tls: z.enum(["required", "off"]).optional(),
  name: z.hostname().optional(),
});

/** Error messages never quote the URL, which may hold a password. */
export function parseSmtpUrl(text: string): Relay {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (
    !url ||
    !/^smtps?:$/.test(url.protocol) ||
    url.hostname === "" ||
    url.hash !== "" ||
    url.pathname.length > 1
  ) {
    throw invalid(
      "must look like smtp://user:password@host:587, with any / ? # or % in the password percent-encoded",
    );
  }
  const { data, error } = parameters.safeParse(Object.fromEntries(url.searchParams));
  if (!data) {
    const [name] = error.issues[0]?.path ?? [];
    const known = Object.keys(parameters.shape).join(", ");
    throw invalid(
      name
        ? `has a wrong "${String(name)}": ${error.issues[0]?.message}`
        : `takes only these parameters: ${known}`,
    );
  }

  const host = url.hostname.replace(/^\[|\]$/g, "").toLowerCase();
  if ((url.username === "") !== (url.password === ""))
    throw invalid("needs both a user and a password, or neither");
  const login = url.username === "" ? undefined : { user: decode(url.username), pass: decode(url.password) };
  const mustEncrypt = login !== undefined && !isLoopback(host);
  if (mustEncrypt && data.tls === "off")
    throw invalid("has tls=off, which would send its password in the clear");
  const upgrade =
    mustEncrypt || data.tls === "required" ? "starttls" : data.tls === "off" ? "off" : "optional";
  const isImplicit = url.protocol === "smtps:";
  if (isImplicit && data.tls === "off")
    throw invalid("has tls=off, but smtps:// always uses TLS; use smtp://");
  return {
    host,
    port: Number(url.port || (isImplicit ? 465 : 587)),
    tls: isImplicit ? "implicit" : upgrade,
    login,
    connections: data.connections,
    rate: data.rate,
    timeout: data.timeout * 1000,
    name: data.name,
  };
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid("has a % in its user or password; write it as %25");
  }
}

function invalid(reason: string): PostwrightError {
  return new PostwrightError("invalid_smtp_url", `The SMTP URL ${reason}.`);
}
