import { unlessAborted } from "./abort.js";
import { execute } from "./handlebars/program.js";
import { Run, type RunSettings } from "./handlebars/run.js";
import type { Data } from "./handlebars/scope.js";
import type { ShapeCache } from "./shape/cache.js";
import { compileShape, type ShapeOptions } from "./shape/compile.js";
import { draftOf, type Site } from "./shape/draft.js";
import type { Shape } from "./shape/shape.js";
import { type Frame, stepsOf, Trace } from "./shape/trace.js";
import type { View } from "./view.js";

export interface ShapeRequest {
  readonly view: View;
  readonly settings: RunSettings;
  readonly data: Data;
  readonly options: ShapeOptions;
  /** The most source that the engine may be given. */
  readonly sourceLimit: number;
  readonly signal: AbortSignal | undefined;
}

/** Runs a view, and gives its shape with the values that go into it. */
export async function findShape(
  shapes: ShapeCache,
  request: ShapeRequest,
): Promise<{ shape: Shape; values: Frame }> {
  const { view, settings, data, options } = request;
  // Goes round again only when a run has taught that some value or loop belongs in the shape.
  for (;;) {
    const trace = new Trace(view.lessons, view.placeholders);
    const steps = execute(new Run(view, trace, settings), data);
    if (trace.stale) continue;
    const key = `${options.engine.extension} ${options.locale ?? ""} ${options.baseUrl ?? ""} ${steps}`;
    const shape =
      shapes.get(key) ??
      (await unlessAborted(
        shapes.compile(key, () => compile(steps, request)),
        request.signal,
      ));
    if (shape) return { shape, values: trace };
  }
}

async function compile(
  steps: string,
  { view, options, sourceLimit }: ShapeRequest,
): Promise<Shape | undefined> {
  const siteOf = (id: number): Site => view.site(id);
  return compileShape(draftOf(stepsOf(steps, siteOf), siteOf, sourceLimit), options);
}
