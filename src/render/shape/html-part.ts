import { scan, spanAt } from "../scan.js";
import { type Slot, TOKEN } from "./draft.js";
import type { Linked } from "./links.js";
import { placeOf } from "./places.js";
import type { Piece } from "./shape.js";

/** Cuts compiled HTML at its tokens, and chooses each value's escaping by where it has landed. */
export function compileHtmlPart(
  { html, links }: Linked,
  slots: readonly Slot[],
  trimmed: ReadonlySet<number>,
): Piece[] {
  const spans = scan(html);
  const top: Piece[] = [];
  let pieces = top;
  let kinds: Piece[][] = [];
  let trimStart = false;
  let at = 0;

  const valuePiece = (slot: Slot & { kind: "value" }, offset: number): Piece => {
    const span = spanAt(spans, offset);
    const place = placeOf(span);
    if (place !== "css") return { kind: place === "script" ? "json" : "html", index: slot.index };
    return { kind: "css", index: slot.index, site: slot.site, before: html.slice(span?.start, offset) };
  };

  for (const { 0: text, 1: digits, index } of html.matchAll(TOKEN)) {
    const number = Number(digits);
    const [slot, link] = [slots[number], links.get(number)];
    if (slot?.kind === "row" || slot?.kind === "end") {
      pieces.push(html.slice(at, index - "<!--".length));
      at = index + text.length + "-->".length;
      if (pieces === top) [kinds, trimStart] = [[], trimmed.has(number)];
      pieces = slot.kind === "row" ? [] : top;
      if (slot.kind === "row") kinds.push(pieces);
      else top.push({ kind: "repeat", loop: slot.loop, kinds, trimStart, trimEnd: trimmed.has(number) });
      continue;
    }
    const piece: Piece | undefined = link
      ? { kind: "htmlLink", link }
      : slot?.kind === "value"
        ? valuePiece(slot, index)
        : undefined;
    if (piece === undefined) continue;
    pieces.push(html.slice(at, index), piece);
    at = index + text.length;
  }
  top.push(html.slice(at));
  return top;
}
