import { buildHeaderValue, detectMimeType } from "nodemailer/lib/mime-funcs";
import { base64Lines, quotedPrintable } from "./encoding.js";
import { header, messageHeaders, unstructured } from "./headers.js";
import type { Attachment, Message } from "./message.js";

/** A MIME part: its headers, a blank line and its body, in pieces. */
type Part = readonly (string | Uint8Array)[];

/**
 * A message as it goes over the wire. Parts that would be alone in their container stand in its place.
 *
 *     multipart/mixed
 *       multipart/alternative
 *         text/plain
 *         multipart/related: text/html, then its cid: images
 *         text/calendar, for an invitation
 *       attachments
 */
export function buildMime(message: Message): Buffer {
  const { html, text, attachments } = message;
  const isInline = (attachment: Attachment): boolean => html !== "" && attachment.cid !== undefined;
  const inline = attachments.filter(isInline).map(inlinePart);
  const files = attachments.filter((attachment) => !isInline(attachment));
  const invitation = files.find((file) => calendarMethod(file) !== undefined);

  const alternatives = [
    textPart("text/plain", text),
    ...(html === "" ? [] : [multipart("related", [textPart("text/html", html), ...inline])]),
    ...(invitation ? [invitationPart(invitation)] : []),
  ];
  const attached = files.map((file) =>
    filePart(file, "attachment", file === invitation ? "application/ics" : typeOf(file)),
  );
  const pieces = [
    messageHeaders(message),
    ...multipart("mixed", [multipart("alternative", alternatives), ...attached]),
  ];
  return Buffer.concat(pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)));
}

function multipart(subtype: string, parts: readonly Part[]): Part {
  if (parts.length === 1 && parts[0]) return parts[0];
  // Neither quoted-printable nor base64 can contain "=_", so no content can be mistaken for a boundary.
  const boundary = `=_postwright_${subtype}`;
  const root = subtype === "related" ? '; type="text/html"' : "";
  return [
    `${header("Content-Type", `multipart/${subtype}${root}; boundary="${boundary}"`)}\r\n`,
    ...parts.flatMap((part) => [`--${boundary}\r\n`, ...part]),
    `--${boundary}--\r\n`,
  ];
}

function textPart(type: string, text: string): Part {
  const head = `Content-Type: ${type}; charset=utf-8\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n`;
  return [head, quotedPrintable(Buffer.from(text)), "\r\n"];
}

/** Mail clients offer Accept and Decline only for a calendar that is an alternative to the body. */
function invitationPart(invitation: Attachment): Part {
  const head = `Content-Type: text/calendar; charset=utf-8; method=${calendarMethod(invitation)}\r\n`;
  return [`${head}Content-Transfer-Encoding: base64\r\n\r\n`, base64Lines(invitation.content), "\r\n"];
}

// The same logo goes into message after message.
const inlineParts = new WeakMap<Attachment, Part>();

function inlinePart(image: Attachment): Part {
  const part = inlineParts.get(image) ?? filePart(image, "inline", typeOf(image));
  inlineParts.set(image, part);
  return part;
}

function filePart({ filename, content, cid }: Attachment, disposition: string, type: string): Part {
  const head = [
    // Outlook reads only `name`, and only as an encoded word; the standard's `filename` is for the rest.
    header("Content-Type", `${type}; name=${JSON.stringify(unstructured(filename))}`),
    header("Content-Disposition", buildHeaderValue({ value: disposition, params: { filename } })),
    cid === undefined ? "" : `Content-ID: <${cid}>\r\n`,
    "Content-Transfer-Encoding: base64\r\n\r\n",
  ];
  return [head.join(""), base64Lines(content), "\r\n"];
}

function typeOf({ contentType, filename }: Attachment): string {
  const type = contentType ?? detectMimeType(filename);
  // RFC 2046 forbids base64 for these, and nothing else would carry their bytes unchanged.
  return /^(message|multipart)\//i.test(type) ? "application/octet-stream" : type;
}

function calendarMethod(file: Attachment): string | undefined {
  if (!/^text\/calendar\b/i.test(typeOf(file))) return undefined;
  const start = Buffer.from(file.content.subarray(0, 4096)).toString();
  return /^METHOD:([A-Z-]+)/im.exec(start)?.[1]?.toUpperCase();
}
