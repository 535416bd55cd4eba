import type { Position } from "../../errors/errors.js";
import { lineAt } from "../../templates/decode.js";
import { tooLarge } from "../limits.js";
import type { Step } from "./trace.js";

/** A place in a template: some literal text, an expression as its author wrote it, or a run of steps. */
export interface Site extends Position {
  readonly id: number;
  readonly text: string;
}

export type SiteLookup = (id: number) => Site;

/** What a token in a draft stands for. */
export type Slot =
  | { readonly kind: "value"; readonly site: Site; readonly index: number }
  | { readonly kind: "pinned"; readonly site: Site; readonly text: string }
  | { readonly kind: "row" | "end"; readonly site: Site; readonly loop: number };

/** Lower-case letters and digits, which every parser, inliner and encoder leaves alone. */
export const TOKEN: RegExp = /pwzq(\d+)qz/g;

export function token(slot: number): string {
  return `pwzq${slot}qz`;
}

/** Puts an invisible word joiner into what would be taken for a token, in text that enters a shape. */
export function defused(text: string): string {
  return text.replace(TOKEN, "pwzq\u2060$1qz");
}

/** A shape as source for its engine, with a token for each slot, and the way back to authors' lines. */
export interface Draft {
  readonly source: string;
  readonly slots: readonly Slot[];
  readonly origins: readonly { readonly offset: number; readonly site: Site; readonly literal: boolean }[];
}

export function draftOf(
  steps: Iterable<Step>,
  siteOf: SiteLookup,
  limit: number = Number.POSITIVE_INFINITY,
): Draft {
  const slots: Slot[] = [];
  const origins: Draft["origins"][number][] = [];
  const add = (slot: Slot): string => token(slots.push(slot) - 1);
  let source = "";
  for (const { kind, site: id, number, text } of steps) {
    const site = siteOf(id);
    origins.push({ offset: source.length, site, literal: kind === "c" });
    if (kind === "c") source += site.text;
    else if (kind === "m") source += defused(text);
    else if (kind === "v") source += add({ kind: "value", site, index: number });
    else if (kind === "p") source += add({ kind: "pinned", site, text });
    else source += add({ kind: kind === "r" ? "row" : "end", site, loop: number });
    if (source.length > limit) throw tooLarge(limit);
  }
  return { source, slots, origins };
}

/** The author's line for a line of a draft. Of several, the one that holds `near` is meant. */
export function positionIn({ source, origins }: Draft, line: number, near = ""): Position {
  let start = 0;
  for (let passed = 1; passed < line; passed++) start = source.indexOf("\n", start) + 1;
  const [text = ""] = source.slice(start).split("\n", 1);
  const offset = start + (near && text.includes(near) ? text.indexOf(near) : Math.max(0, text.search(/\S/)));
  const origin = origins.findLast((candidate) => candidate.offset <= offset);
  if (!origin) return { file: "template", line: 1 };
  const linesIn = origin.literal ? lineAt(origin.site.text, offset - origin.offset) - 1 : 0;
  return { file: origin.site.file, line: origin.site.line + linesIn };
}

/** A caller's value may not go where a template puts it. The renderer works out which field it was. */
export class RefusedValue extends Error {
  constructor(
    readonly site: Site,
    readonly value: string,
    readonly reason: string,
  ) {
    super(`${site.file}:${site.line}: {{${site.text}}} ${reason}`);
  }
}
