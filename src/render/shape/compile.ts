import { messageOf, PostwrightError, TemplateError } from "../../errors/errors.js";
import { type Engine, type EngineContext, MarkupError, type MarkupFault } from "../engines/engine.js";
import { scan } from "../scan.js";
import { type Draft, positionIn, RefusedValue, type Site } from "./draft.js";
import { compileHtmlPart, valuePieces } from "./html-part.js";
import { extractLinks } from "./links.js";
import { occurrences, type Plan, planDraft, strayLoops } from "./plan.js";
import type { Shape } from "./shape.js";
import { compileTextPart } from "./text-part.js";
import { compileOnThread } from "./thread.js";
import type { Lessons } from "./trace.js";

export interface ShapeOptions extends EngineContext {
  readonly engine: Engine;
  readonly lessons: Lessons;
  readonly baseUrl: string | undefined;
  readonly limit: number;
}

/** About 30 ms of work. Below that, starting a thread and keeping it would cost more than it saves. */
const LONG_COMPILE = { tags: 600, characters: 100_000 };

/** Returns nothing when it has added to `lessons`, and the template must be run again. */
export async function compileShape(draft: Draft, options: ShapeOptions): Promise<Shape | undefined> {
  const { source } = draft;
  const isLong = source.length > LONG_COMPILE.characters || source.split("<").length > LONG_COMPILE.tags;
  const shape = isLong && options.engine.isBuiltIn ? await compileOnThread(draft, options) : "unavailable";
  return shape === "unavailable" ? compileHere(draft, options) : shape;
}

export async function compileHere(draft: Draft, options: ShapeOptions): Promise<Shape | undefined> {
  const { engine, lessons, baseUrl } = options;
  const plan = planDraft(draft, engine, lessons);
  if (plan === undefined) return undefined;
  const html = await runEngine(draft, plan, options);

  const spans = scan(html);
  const found = occurrences(html, draft.slots, spans);
  const kept = new Set(found.map(({ number }) => number));
  const loops = [...draft.slots.entries()].filter(([, slot]) => slot.kind === "row" || slot.kind === "end");
  const unfold = (sites: readonly Site[]): undefined => {
    for (const site of sites) lessons.unfolded.add(site.id);
  };
  const lost = loops.flatMap(([number, slot]) => (kept.has(number) ? [] : slot.site));
  const broken = [...lost, ...strayLoops(found, () => true)];
  if (broken.length > 0) return unfold(broken);

  const linked = extractLinks(html, spans, { slots: draft.slots, pins: plan.pins, baseUrl });
  const text = compileTextPart(linked, draft.slots);
  if (text === undefined) return unfold(loops.map(([, slot]) => slot.site));
  return {
    html: compileHtmlPart(linked, draft.slots, valuePieces(html, found), plan.trimmed),
    text,
    bytes: 4 * html.length + 600 * draft.slots.length,
  };
}

async function runEngine(
  draft: Draft,
  plan: Plan,
  { engine, locale, direction }: ShapeOptions,
): Promise<string> {
  try {
    return await engine.compile(plan.source, { locale, direction });
  } catch (error) {
    if (error instanceof MarkupError) throw blame(error.faults, draft, plan);
    if (error instanceof PostwrightError) throw error;
    throw TemplateError.at(
      positionIn(draft, 1),
      `the ${engine.extension} engine failed: ${messageOf(error)}`,
    );
  }
}

/** A fault in an attribute that holds a caller's value is the caller's; any other is the author's. */
function blame(faults: readonly MarkupFault[], draft: Draft, { pins }: Plan): Error {
  for (const { attribute } of faults) {
    const candidates = pins.filter((pin) => pin.attribute === attribute?.name);
    const pin =
      candidates.find(({ written }) => written === attribute?.value) ??
      candidates.find(({ written }) => attribute?.value.includes(written));
    if (pin && attribute) return new RefusedValue(pin.site, pin.value, `must be ${attribute.expected}`);
  }
  return new TemplateError(
    faults.map(({ line, near, message }) => ({
      severity: "error",
      ...positionIn(draft, line, near),
      message,
    })),
  );
}
