import { type Problem, TemplateError } from "../../errors/errors.js";
import type { Engine } from "../engines/engine.js";
import { escapeCssUrl } from "../escape.js";
import { closest, type Element, type Span, scan, spanAt } from "../scan.js";
import { type Draft, defused, type Site, type Slot, TOKEN, token } from "./draft.js";
import { escapeJson, holdsJson, type Place, pinnedValue, placeOf } from "./places.js";
import { selectorReach } from "./stylesheet.js";
import type { Lessons } from "./trace.js";

/** A slot, where it stands in some markup. */
export interface Occurrence {
  readonly number: number;
  readonly slot: Slot;
  readonly start: number;
  readonly end: number;
  readonly span: Span | undefined;
}

export function occurrences(markup: string, slots: readonly Slot[], spans = scan(markup)): Occurrence[] {
  return [...markup.matchAll(TOKEN)].flatMap(({ 0: text, 1: digits, index: start }) => {
    const number = Number(digits);
    const slot = slots[number];
    return slot ? { number, slot, start, end: start + text.length, span: spanAt(spans, start) } : [];
  });
}

/** A value written into an attribute, kept so that the engine's complaint can be traced to its field. */
export interface Pin {
  readonly site: Site;
  readonly value: string;
  readonly attribute: string | undefined;
  readonly written: string;
}

/** A draft that is ready for its engine. */
export interface Plan {
  readonly source: string;
  readonly pins: readonly Pin[];
  /** The slots of loops' first and last markers that stand at the edge of content that the engine trims. */
  readonly trimmed: ReadonlySet<number>;
}

/** Values that stand where no escaping could make them safe. */
export function misplacedValues(draft: Draft, found = occurrences(draft.source, draft.slots)): Problem[] {
  return found.flatMap(({ slot, span, start }) => {
    if (span === undefined || slot.kind === "row" || slot.kind === "end") return [];
    const place = placeOf(span);
    const isHeadingLevel = /^h$/i.test(draft.source.slice(span.start, start));
    const { file, line, text } = slot.site;
    const error = (message: string): Problem => ({
      severity: "error",
      file,
      line,
      message: `{{${text}}} ${message}`,
    });
    if (place === "script" && !holdsJson(draft.source, span))
      return error("is inside a script, where no value is safe");
    if (place === "name" && !isHeadingLevel) {
      return error(
        "stands for the name of a tag or an attribute. Choose between names with {{#if}} instead.",
      );
    }
    return [];
  });
}

/**
 * Writes a draft's pinned values in. Returns nothing when it finds a value that must be pinned or a loop
 * that cannot be folded; it adds those to `lessons`, and the template must be run again.
 */
export function planDraft(draft: Draft, engine: Engine, lessons: Lessons): Plan | undefined {
  const found = occurrences(draft.source, draft.slots);
  const misplaced = misplacedValues(draft, found);
  if (misplaced.length > 0) throw new TemplateError(misplaced);

  const reach = selectorReach(engine.rules?.stylesheet(draft.source) ?? "");
  const toPin = found.filter(({ slot, span }) => {
    if (slot.kind !== "value" || span === undefined) return false;
    if (engine.rules?.computes(span) || reach.attributes.has(span.attribute ?? "")) return true;
    return ["css", "class", "name"].includes(placeOf(span));
  });
  const toUnfold = strayLoops(
    found,
    (element) => !reach.siblings && engine.rules?.keepsVerbatim(element) === true,
  );
  for (const { slot } of toPin) lessons.pinned.add(slot.site.id);
  for (const site of toUnfold) lessons.unfolded.add(site.id);
  return toPin.length + toUnfold.length > 0 ? undefined : writePlan(draft, found, engine);
}

/** The loops whose markers are not all children of one element that allows it. */
export function strayLoops(found: readonly Occurrence[], allows: (element: Element) => boolean): Site[] {
  const parents = new Map<number, Element | undefined>();
  const seen = new Set<number>();
  return found.flatMap(({ number, slot, span }) => {
    if (slot.kind !== "row" && slot.kind !== "end") return [];
    if (!parents.has(slot.loop)) parents.set(slot.loop, span?.element);
    const fits =
      !seen.has(number) &&
      (span?.kind === "text" ||
        (span?.kind === "comment" && span.end - span.start === token(number).length)) &&
      span.element === parents.get(slot.loop) &&
      !closest(span.element, (tag) => /^(#comment|head|style|script|title|textarea|pre)$/.test(tag)) &&
      allows(span.element);
    seen.add(number);
    return fits ? [] : slot.site;
  });
}

function writePlan({ source }: Draft, found: readonly Occurrence[], engine: Engine): Plan {
  const pins: Pin[] = [];
  const trimmed = new Set<number>();
  const edits: { start: number; end: number; text: string }[] = [];
  const quoted = new Set<Span>();

  for (const { number, slot, start, end, span } of found) {
    if (span?.unquoted && !quoted.has(span)) {
      quoted.add(span);
      edits.push(
        { start: span.start, end: span.start, text: '"' },
        { start: span.end, end: span.end, text: '"' },
      );
    }
    if (slot.kind === "pinned") {
      const before = source.slice(span?.start ?? start, start);
      const place = placeOf(span);
      // A URL that the engine computes on, such as a background's, may end up inside CSS.
      const value =
        place === "url" && span && engine.rules?.styles(span) ? escapeCssUrl(slot.text) : slot.text;
      const written =
        place === "script"
          ? escapeJson(value)
          : pinnedValue(slot.site, value, pinPlace(span, engine), before);
      pins.push({ site: slot.site, value: slot.text, attribute: span?.attribute, written });
      edits.push({ start, end, text: defused(written).replaceAll("\n", "&#10;") });
    } else if (slot.kind !== "value" && span) {
      edits.push({ start, end, text: `<!--${token(number)}-->` });
      if (engine.rules?.trims(span.element) && isAtEdge(source, slot.kind, span, start, end))
        trimmed.add(number);
    }
  }

  let written = "";
  let at = 0;
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
    written += source.slice(at, start) + text;
    at = end;
  }
  return { source: written + source.slice(at), pins, trimmed };
}

/** An attribute that the engine computes on usually ends up in CSS, so it is held to the same rule. */
function pinPlace(span: Span | undefined, engine: Engine): Place {
  const place = placeOf(span);
  return place === "text" && span?.kind === "attribute" && engine.rules?.styles(span) ? "css" : place;
}

function isAtEdge(source: string, kind: "row" | "end", span: Span, start: number, end: number): boolean {
  const { tag } = span.element;
  if (kind === "end")
    return source.slice(end, span.end).trim() === "" && source.startsWith(`</${tag}`, span.end);
  const previousTag = source.lastIndexOf("<", span.start - 1);
  return source.slice(span.start, start).trim() === "" && source.startsWith(`<${tag}`, previousTag);
}
