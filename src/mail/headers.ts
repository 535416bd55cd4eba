import { encodeWord, quoteString } from "nodemailer/lib/mime-funcs";
import type { Mailbox } from "./address.js";
import type { Message } from "./message.js";

const LINE = 76;

/** With a header's name before it, still inside the 998 bytes that a line may have. */
const LONGEST_WORD = 900;

/** Where a header may be folded. Readers do not agree on what a fold in a run of spaces stands for. */
const LONE_SPACE = /(?<=[^ ]) (?=[^ ])/;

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
    header("Message-ID", message.messageId),
    unsubscribeUrl
      ? `List-Unsubscribe: <${unsubscribeUrl}>\r\nList-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n`
      : "",
    // RFC 3834: keeps out-of-office replies from answering.
    header("Auto-Submitted", "auto-generated"),
    ...Object.entries(message.headers).map(([name, value]) => header(name, unstructured(value))),
    header("MIME-Version", "1.0"),
  ].join("");
}

/** The value starts on the name's line, as some receivers fail to read one that starts on the next. */
export function header(name: string, value: string): string {
  if (name.length + 2 + value.length <= LINE) return `${name}: ${value}\r\n`;
  const [first, ...words] = value.split(LONE_SPACE);
  let folded = "";
  let line = `${name}: ${first}`;
  for (const word of words) {
    if (line.length + 1 + word.length > LINE) [folded, line] = [`${folded}${line}\r\n`, ""];
    line += ` ${word}`;
  }
  return `${folded}${line}\r\n`;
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
  if (/[^ -~]|=\?/.test(text)) return true;
  return text.length > LONGEST_WORD && text.split(LONE_SPACE).some((word) => word.length > LONGEST_WORD);
}
