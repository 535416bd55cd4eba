import { createPrivateKey, type KeyObject } from "node:crypto";
import { buffer } from "node:stream/consumers";
import DKIM from "nodemailer/lib/dkim";
import { PostwrightError } from "../errors/errors.js";

export interface DkimOptions {
  readonly domain: string;
  readonly selector: string;
  /** An RSA key in PEM form. Its line breaks may be written as `\n`. */
  readonly privateKey: string;
}

/** Gives a raw message its DKIM-Signature header. */
export type Signer = (raw: Buffer) => Promise<Buffer>;

export function createSigner({ domain, selector, privateKey }: DkimOptions): Signer {
  const dkim = new DKIM({
    domainName: domain,
    keySelector: selector,
    privateKey: readPrivateKey(privateKey),
  });
  return (raw) => buffer(dkim.sign(raw));
}

/** Checked here, because nodemailer sends a message unsigned, and says nothing, when its key is no good. */
export function readPrivateKey(pem: string): KeyObject {
  let key: KeyObject;
  try {
    key = createPrivateKey(pem.replace(/(\\r)?\\n/g, "\n").trim());
  } catch {
    throw unusable('must be an unencrypted private key in PEM form, starting with "-----BEGIN"');
  }
  if (key.asymmetricKeyType !== "rsa" || (key.asymmetricKeyDetails?.modulusLength ?? 0) < 1024) {
    throw unusable("must be an RSA key of at least 1024 bits");
  }
  return key;
}

function unusable(reason: string): PostwrightError {
  return new PostwrightError(
    "invalid_dkim_key",
    `The DKIM key ${reason}. Make one with: openssl genrsa 2048`,
  );
}
