import { type Slot, TOKEN } from "./draft.js";
import type { Linked } from "./links.js";
import { placeOf } from "./places.js";
import type { Occurrence } from "./plan.js";
import type { Inline, Piece } from "./shape.js";

/** How a value is escaped where it has landed in the engine's HTML. One in a URL is part of its link instead. */
export function valuePieces(html: string, found: readonly Occurrence[]): Inline[] {
  return found.flatMap(({ slot, span, start }): Inline | [] => {
    const place = placeOf(span);
    if (slot.kind !== "value" || place === "url") return [];
    if (place !== "css") return { kind: place === "script" ? "json" : "html", index: slot.index };
    return { kind: "css", index: slot.index, site: slot.site, before: html.slice(span?.start, start) };
  });
}

/** Cuts compiled HTML at its tokens. `values` has a piece for each value's token, in order. */
export function compileHtmlPart(
  { html, links }: Linked,
  slots: readonly Slot[],
  values: readonly Inline[],
  trimmed: ReadonlySet<number>,
): Piece[] {
  const remaining = values.values();
  const top: Piece[] = [];
  let row: Inline[] | undefined;
  let kinds: Inline[][] = [];
  let trimStart = false;
  let at = 0;

  for (const { 0: text, 1: digits, index } of html.matchAll(TOKEN)) {
    const number = Number(digits);
    const [slot, link] = [slots[number], links.get(number)];
    if (slot?.kind === "row" || slot?.kind === "end") {
      (row ?? top).push(html.slice(at, index - "<!--".length));
      at = index + text.length + "-->".length;
      if (!row) [kinds, trimStart] = [[], trimmed.has(number)];
      row = slot.kind === "row" ? [] : undefined;
      if (row) kinds.push(row);
      else top.push({ kind: "repeat", loop: slot.loop, kinds, trimStart, trimEnd: trimmed.has(number) });
      continue;
    }
    const piece: Inline | undefined = link
      ? { kind: "htmlLink", link }
      : slot?.kind === "value"
        ? remaining.next().value
        : undefined;
    if (piece === undefined) continue;
    (row ?? top).push(html.slice(at, index), piece);
    at = index + text.length;
  }
  top.push(html.slice(at));
  return top;
}
