import { encodeWord, foldLines, quoteString } from "nodemailer/lib/mime-funcs";
import type { Mailbox } from "./address.js";
import type { Message } from "./message.js";

/** A message's own headers, each ending in CRLF. */
export function messageHeaders(message: Message): string {
  const { unsubscribeUrl } = message;
  return [
    header("From", mailboxes([message.from])),
    message.to.length > 0 ? header("To", mailboxes(message.to)) : header("To", "undisclosed-recipients:;"),
    message.cc.length > 0 ? header("Cc", mailboxes(message.cc)) : "",
    message.replyTo.length > 0 ? header("Reply-To", mailboxes(message.replyTo)) : "",
    header("Subject", unstructured(message.subject)),
    header("Date", message.date.toUTCString().replace("GMT", "+0000")),
    // These two are not folded: some receivers fail to read a value that starts on the next line.
    `Message-ID: ${message.messageId}\r\n`,
    unsubscribeUrl
      ? `List-Unsubscribe: <${unsubscribeUrl}>\r\nList-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n`
      : "",
    // RFC 3834: keeps out-of-office replies from answering.
    header("Auto-Submitted", "auto-generated"),
    ...Object.entries(message.headers).map(([name, value]) => header(name, unstructured(value))),
    header("MIME-Version", "1.0"),
  ].join("");
}

export function header(name: string, value: string): string {
  const line = `${name}: ${value}`;
  return `${line.length > 76 ? foldLines(line, 76) : line}\r\n`;
}

function mailboxes(list: readonly Mailbox[]): string {
  return list.map(({ name, address }) => (name === "" ? address : `${phrase(name)} <${address}>`)).join(", ");
}

function phrase(name: string): string {
  if (needsEncoding(name)) return encodeWord(name, "B", 52);
  return /^\w+( \w+)*$/.test(name) ? name : quoteString(name);
}

export function unstructured(text: string): string {
  return needsEncoding(text) ? encodeWord(text, "B", 52) : text;
}

/** Also what merely looks like an encoded word, and a word too long to fold. */
function needsEncoding(text: string): boolean {
  return /[^ -~]|=\?/.test(text) || (text.length > 900 && text.split(" ").some((word) => word.length > 900));
}
