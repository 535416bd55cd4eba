import { collapseSpaces } from "../escape.js";
import { tooLarge } from "../limits.js";
import { deriveText, LINK, writeLink } from "../text.js";
import { type Slot, TOKEN } from "./draft.js";
import type { Fill } from "./html-part.js";
import type { Linked } from "./links.js";
import type { Frame } from "./trace.js";

/** The white space that may stand between two runs of text, weakest first. Where two meet, the stronger wins. */
const GAPS = ["", " ", "\n", "\n\n"];

/** Text with the white space at its ends set apart. */
interface Run<Content> {
  readonly before: number;
  readonly content: Content | undefined;
  readonly after: number;
}

/** Fixed text, or a loop with the text of each of its kinds of row. */
type Section<Content> = Content | { readonly loop: number; readonly kinds: Content[] };

/**
 * Derives a shape's text part. Returns nothing where repeating rows would not give the text of the whole
 * email, as in a numbered list; that is found by trying it, not by a list of cases.
 */
export function compileTextPart(linked: Linked, slots: readonly Slot[], limit: number): Fill | undefined {
  const html = linked.html.replace(/<!--(pwzq\d+qz)-->/g, (comment, inner: string) =>
    isMarker(slots[Number.parseInt(inner.slice(4), 10)]) ? inner : comment,
  );
  const sections = splitAtMarkers(deriveText(html), slots);
  if (sections === undefined || !repeatsFaithfully(html, sections, slots)) return undefined;

  const verbatim = new Set(html.match(/<pre\b.*?<\/pre>/gis)?.flatMap((pre) => pre.match(TOKEN) ?? []));
  const runs = mapSections(sections, (text): Run<Fill> => {
    const run = toRun(text);
    return { ...run, content: run.content ? compileText(run.content, slots, linked, verbatim) : undefined };
  });
  return (frame) => {
    const writer = new Writer();
    for (const section of runs) {
      if (!("loop" in section)) writer.add(section, section.content?.(frame));
      else {
        for (const row of frame.loops?.[section.loop] ?? []) {
          const run = section.kinds[row.kind];
          if (run) writer.add(run, run.content?.(row));
          if (writer.text.length > limit) throw tooLarge(limit);
        }
      }
    }
    return writer.text;
  };
}

class Writer {
  text = "";
  private gap = 0;

  add({ before, after }: Run<unknown>, content: string | undefined): void {
    this.gap = Math.max(this.gap, before);
    if (content === undefined) return;
    this.text += this.text === "" ? content : GAPS[this.gap] + content;
    this.gap = after;
  }
}

function toRun(text: string): Run<string> {
  const strength = (space: string): number => (space ? Math.min(3, space.split("\n").length) : 0);
  const content = text.trim();
  const start = text.length - text.trimStart().length;
  return {
    before: strength(text.slice(0, start)),
    content: content || undefined,
    after: strength(text.slice(start + content.length)),
  };
}

function compileText(
  text: string,
  slots: readonly Slot[],
  { links }: Linked,
  verbatim: ReadonlySet<string>,
): Fill {
  const values = (stretch: string): (string | Fill)[] =>
    stretch.split(TOKEN).map((piece, index) => {
      if (index % 2 === 0) return piece;
      const slot = slots[Number(piece)];
      if (slot?.kind !== "value") return links.get(Number(piece)) ?? `pwzq${piece}qz`;
      const write = verbatim.has(`pwzq${piece}qz`) ? String : collapseSpaces;
      return (frame: Frame) => write(frame.values[slot.index] ?? "");
    });
  const join = (pieces: readonly (string | Fill)[], frame: Frame): string => {
    let joined = "";
    for (const piece of pieces) joined += typeof piece === "string" ? piece : piece(frame);
    return joined;
  };

  const [head = "", ...rest] = text.split(LINK);
  const pieces = values(head);
  for (let at = 0; at < rest.length; at += 4) {
    const [label = "", separator = "", url = "", after = ""] = rest.slice(at, at + 4);
    const [labelPieces, urlPieces] = [values(label), values(url)];
    pieces.push((frame) => writeLink(join(labelPieces, frame), separator, join(urlPieces, frame)));
    for (const piece of values(after)) pieces.push(piece);
  }
  return (frame) => join(pieces, frame);
}

function isMarker(slot: Slot | undefined): slot is Slot & { kind: "row" | "end" } {
  return slot?.kind === "row" || slot?.kind === "end";
}

/** Nothing when a marker is inside a link's label, where it cannot be cut. */
function splitAtMarkers(text: string, slots: readonly Slot[]): Section<string>[] | undefined {
  const hasMarker = (stretch: string): boolean =>
    [...stretch.matchAll(TOKEN)].some(([, number]) => isMarker(slots[Number(number)]));
  if (text.match(LINK)?.some(hasMarker)) return undefined;

  const sections: Section<string>[] = [];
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

function mapSections<To>(sections: readonly Section<string>[], map: (text: string) => To): Section<To>[] {
  return sections.map((section) =>
    typeof section === "string" ? map(section) : { loop: section.loop, kinds: section.kinds.map(map) },
  );
}

/** Lays each loop's rows out in a trial order, and compares the text of that HTML with the joined runs. */
function repeatsFaithfully(
  html: string,
  sections: readonly Section<string>[],
  slots: readonly Slot[],
): boolean {
  if (!slots.some(isMarker)) return true;
  const trial = (all: readonly Section<string>[]): string[] =>
    all.flatMap((section) => {
      if (typeof section === "string") return section;
      const { kinds } = section;
      return kinds.length > 3
        ? [...kinds, ...kinds.toReversed()]
        : kinds.flatMap((a) => kinds.flatMap((b) => [a, b]));
    });
  const writer = new Writer();
  for (const run of trial(sections).map(toRun)) writer.add(run, run.content);
  return writer.text === deriveText(trial(splitAtMarkers(html, slots) ?? []).join(""));
}
