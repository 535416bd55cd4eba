import { deriveText, LINK } from "../text.js";
import { type Slot, TOKEN, token } from "./draft.js";
import { TextWriter } from "./fill.js";
import type { Linked } from "./links.js";
import type { Inline, TextRun, TextSection } from "./shape.js";

/**
 * Derives a shape's text part. Returns nothing where repeating rows would not give the text of the whole
 * email, as in a numbered list; that is found by trying it, not by a list of cases.
 */
export function compileTextPart(linked: Linked, slots: readonly Slot[]): TextSection[] | undefined {
  const html = linked.html.replace(/<!--(pwzq(\d+)qz)-->/g, (comment, inner: string, number: string) =>
    isMarker(slots[Number(number)]) ? inner : comment,
  );
  const sections = splitAtMarkers(deriveText(html), slots);
  if (sections === undefined || !repeatsFaithfully(html, sections, slots)) return undefined;

  const verbatim = new Set(html.match(/<pre\b.*?<\/pre>/gis)?.flatMap((pre) => pre.match(TOKEN) ?? []));
  const compile = (text: string): TextRun => {
    const run = toRun(text);
    return {
      ...run,
      content: run.content === undefined ? undefined : toPieces(run.content, slots, linked, verbatim),
    };
  };
  return sections.map((section) =>
    typeof section === "string" ? compile(section) : { ...section, kinds: section.kinds.map(compile) },
  );
}

function toRun(text: string): TextRun<string> {
  const strength = (space: string): number => (space ? Math.min(3, space.split("\n").length) : 0);
  const content = text.trim();
  const start = text.length - text.trimStart().length;
  return {
    before: strength(text.slice(0, start)),
    content: content || undefined,
    after: strength(text.slice(start + content.length)),
  };
}

function toPieces(
  text: string,
  slots: readonly Slot[],
  { links }: Linked,
  verbatim: ReadonlySet<string>,
): Inline[] {
  const cut = (stretch: string): Inline[] =>
    stretch.split(TOKEN).map((piece, index): Inline => {
      if (index % 2 === 0) return piece;
      const number = Number(piece);
      const [slot, link] = [slots[number], links.get(number)];
      if (slot?.kind !== "value") return link ? { kind: "textLink", link } : token(number);
      return { kind: verbatim.has(token(number)) ? "verbatim" : "text", index: slot.index };
    });

  const [head = "", ...rest] = text.split(LINK);
  const pieces = cut(head);
  for (let at = 0; at < rest.length; at += 4) {
    const [label = "", separator = "", url = "", after = ""] = rest.slice(at, at + 4);
    pieces.push({ kind: "labelled", label: cut(label), separator, url: cut(url) });
    for (const piece of cut(after)) pieces.push(piece);
  }
  return pieces;
}

function isMarker(slot: Slot | undefined): slot is Slot & { kind: "row" | "end" } {
  return slot?.kind === "row" || slot?.kind === "end";
}

/** Nothing when a marker is inside a link's label, where it cannot be cut. */
function splitAtMarkers(text: string, slots: readonly Slot[]): TextSection<string>[] | undefined {
  const hasMarker = (stretch: string): boolean =>
    [...stretch.matchAll(TOKEN)].some(([, number]) => isMarker(slots[Number(number)]));
  if (text.match(LINK)?.some(hasMarker)) return undefined;

  const sections: TextSection<string>[] = [];
  let kinds: string[] | undefined;
  let at = 0;
  for (const { 0: marker, 1: number, index } of text.matchAll(TOKEN)) {
    const slot = slots[Number(number)];
    if (!isMarker(slot)) continue;
    (kinds ?? sections).push(text.slice(at, index));
    at = index + marker.length;
    if (slot.kind === "end") kinds = undefined;
    else if (kinds === undefined) {
      kinds = [];
      sections.push({ loop: slot.loop, kinds });
    }
  }
  return [...sections, text.slice(at)];
}

/** Lays each loop's rows out in a trial order, and compares the text of that HTML with the joined runs. */
function repeatsFaithfully(
  html: string,
  sections: readonly TextSection<string>[],
  slots: readonly Slot[],
): boolean {
  if (!slots.some(isMarker)) return true;
  const trial = (all: readonly TextSection<string>[]): string[] =>
    all.flatMap((section) => {
      if (typeof section === "string") return section;
      const { kinds } = section;
      return kinds.length > 3
        ? [...kinds, ...kinds.toReversed()]
        : kinds.flatMap((a) => kinds.flatMap((b) => [a, b]));
    });
  const writer = new TextWriter();
  for (const run of trial(sections).map(toRun)) writer.add(run, run.content);
  return writer.text === deriveText(trial(splitAtMarkers(html, slots) ?? []).join(""));
}
