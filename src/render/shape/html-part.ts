import { escapeHtml } from "../escape.js";
import { tooLarge } from "../limits.js";
import { scan, spanAt } from "../scan.js";
import { type Slot, TOKEN } from "./draft.js";
import type { Linked } from "./links.js";
import { cssValue, escapeJson, placeOf } from "./places.js";
import type { Frame } from "./trace.js";

/** Writes one part of a message from its values. */
export type Fill = (frame: Frame) => string;

type Piece = string | Fill;

/** Cuts compiled HTML at its tokens, and chooses each value's escaping by where it has landed. */
export function compileHtmlPart(
  { html, links }: Linked,
  slots: readonly Slot[],
  trimmed: ReadonlySet<number>,
  limit: number,
): Fill {
  const spans = scan(html);
  const top: Piece[] = [];
  let pieces = top;
  let kinds: Piece[][] = [];
  let trimStart = false;
  let at = 0;

  for (const { 0: text, 1: digits, index } of html.matchAll(TOKEN)) {
    const number = Number(digits);
    const [slot, link] = [slots[number], links.get(number)];
    if (slot?.kind === "row" || slot?.kind === "end") {
      pieces.push(html.slice(at, index - "<!--".length));
      at = index + text.length + "-->".length;
      if (pieces === top) [kinds, trimStart] = [[], trimmed.has(number)];
      pieces = slot.kind === "row" ? [] : top;
      if (slot.kind === "row") kinds.push(pieces);
      else top.push(repeat(slot.loop, kinds, trimStart, trimmed.has(number), limit));
    } else if (link || slot?.kind === "value") {
      pieces.push(html.slice(at, index));
      at = index + text.length;
      const span = spanAt(spans, index);
      if (link) pieces.push((frame) => escapeHtml(link(frame)));
      if (slot?.kind !== "value") continue;
      const place = placeOf(span);
      const before = html.slice(span?.start ?? index, index);
      const toCss = (value: string): string => cssValue(slot.site, value, before);
      const write = place === "css" ? toCss : place === "script" ? escapeJson : escapeHtml;
      pieces.push((frame) => write(frame.values[slot.index] ?? ""));
    }
  }
  top.push(html.slice(at));
  return (frame) => join(top, frame);
}

function join(pieces: readonly Piece[], frame: Frame): string {
  let html = "";
  for (const piece of pieces) html += typeof piece === "string" ? piece : piece(frame);
  return html;
}

function repeat(
  loop: number,
  kinds: readonly Piece[][],
  trimStart: boolean,
  trimEnd: boolean,
  limit: number,
): Fill {
  return (frame) => {
    let html = "";
    for (const row of frame.loops?.[loop] ?? []) {
      html += join(kinds[row.kind] ?? [], row);
      if (html.length > limit) throw tooLarge(limit);
    }
    if (trimStart) html = html.trimStart();
    return trimEnd ? html.trimEnd() : html;
  };
}
