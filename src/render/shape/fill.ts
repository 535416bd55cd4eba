import { absoluteUrl, collapseSpaces, escapeHtml, escapeParameter, tidyUrl, urlRefusal } from "../escape.js";
import { tooLarge } from "../limits.js";
import { writeLink } from "../text.js";
import { RefusedValue } from "./draft.js";
import { cssValue, escapeJson } from "./places.js";
import type { Inline, Link, Repeat, Shape, TextRun } from "./shape.js";
import type { Frame } from "./trace.js";

// The only work on a shape that is done for every message.

/** Joined once at the end. A string that has grown by `+` takes several times as long to measure and encode. */
export function fillHtml({ html }: Shape, frame: Frame, limit: number): string {
  const parts: string[] = [];
  for (const piece of html) {
    if (typeof piece === "string") parts.push(piece);
    else if (piece.kind === "repeat") addRows(parts, piece, frame, limit);
    else parts.push(write(piece, frame, limit));
  }
  return parts.join("");
}

export function fillText({ text }: Shape, frame: Frame, limit: number): string {
  const writer = new TextWriter();
  for (const section of text) {
    if (!("loop" in section)) {
      writer.add(section, section.content && join(section.content, frame, limit));
      continue;
    }
    for (const row of frame.loops?.[section.loop] ?? []) {
      const run = section.kinds[row.kind];
      if (run) writer.add(run, run.content && join(run.content, row, limit));
      if (writer.text.length > limit) throw tooLarge(limit);
    }
  }
  return writer.text;
}

const GAPS = ["", " ", "\n", "\n\n"];

/** Joins runs of text. Where two kinds of white space meet, the stronger wins. */
export class TextWriter {
  text = "";
  private gap = 0;

  add({ before, after }: TextRun<unknown>, content: string | undefined): void {
    this.gap = Math.max(this.gap, before);
    if (content === undefined) return;
    this.text += this.text === "" ? content : GAPS[this.gap] + content;
    this.gap = after;
  }
}

function join(pieces: readonly Inline[], frame: Frame, limit: number): string {
  let joined = "";
  for (const piece of pieces) joined += typeof piece === "string" ? piece : write(piece, frame, limit);
  return joined;
}

function write(piece: Exclude<Inline, string>, frame: Frame, limit: number): string {
  const { values } = frame;
  switch (piece.kind) {
    case "html":
      return escapeHtml(values[piece.index] ?? "");
    case "text":
      return collapseSpaces(values[piece.index] ?? "");
    case "verbatim":
      return values[piece.index] ?? "";
    case "json":
      return escapeJson(values[piece.index] ?? "");
    case "css":
      return cssValue(piece.site, values[piece.index] ?? "", piece.before);
    case "htmlLink":
      return escapeHtml(url(piece.link, frame));
    case "textLink":
      return url(piece.link, frame);
    case "labelled":
      return writeLink(join(piece.label, frame, limit), piece.separator, join(piece.url, frame, limit));
  }
}

function url({ head, values, isList, baseUrl }: Link, frame: Frame): string {
  let whole = head;
  for (const { index, isParameter, after } of values) {
    const value = frame.values[index] ?? "";
    whole += (isParameter ? escapeParameter(value) : value) + after;
  }
  const reason = urlRefusal(whole);
  if (reason && values[0])
    throw new RefusedValue(values[0].site, frame.values[values[0].index] ?? "", reason);
  return isList ? whole : absoluteUrl(tidyUrl(whole), baseUrl);
}

function addRows(
  parts: string[],
  { loop, kinds, trimStart, trimEnd }: Repeat,
  frame: Frame,
  limit: number,
): void {
  const first = parts.length;
  let length = 0;
  for (const row of frame.loops?.[loop] ?? []) {
    const html = join(kinds[row.kind] ?? [], row, limit);
    parts.push(html);
    length += html.length;
    if (length > limit) throw tooLarge(limit);
  }
  for (let at = first; trimStart && at < parts.length; at++) {
    parts[at] = (parts[at] as string).trimStart();
    if (parts[at] !== "") break;
  }
  for (let at = parts.length - 1; trimEnd && at >= first; at--) {
    parts[at] = (parts[at] as string).trimEnd();
    if (parts[at] !== "") break;
  }
}
