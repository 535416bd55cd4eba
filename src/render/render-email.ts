import { InputError, messageOf, PostwrightError } from "../errors/errors.js";
import type { EmailDefinition, PrepareContext } from "../templates/define.js";
import { parseModel } from "../templates/model.js";
import type { Asset } from "./assets.js";
import { toInputError } from "./blame.js";
import type { RendererConfig } from "./config.js";
import { bestLocale, type EmailParts, type RenderedEmail, type RenderOptions } from "./email.js";
import type { EngineContext } from "./engines/engine.js";
import { execute } from "./handlebars/program.js";
import { Run, type RunSettings } from "./handlebars/run.js";
import { variables } from "./handlebars/scope.js";
import type { UserHelper } from "./helpers/helper.js";
import { DEFAULT_SIZE_LIMIT, exceeds, MAX_DATA_SHAPE, TIME_LIMIT_MS, tooLarge } from "./limits.js";
import { regionOf } from "./region.js";
import type { ShapeCache } from "./shape/cache.js";
import { compileShape } from "./shape/compile.js";
import { draftOf, RefusedValue, type Site } from "./shape/draft.js";
import { fillHtml, fillText } from "./shape/fill.js";
import { stepsOf, Trace } from "./shape/trace.js";
import { View } from "./view.js";

/** What every render in a project shares. */
export interface Workshop {
  readonly config: RendererConfig;
  readonly helpers: ReadonlyMap<string, UserHelper>;
  readonly assets: ReadonlyMap<string, Asset>;
  readonly shapes: ShapeCache;
}

export async function renderEmail(
  { config, helpers, assets, shapes }: Workshop,
  email: EmailParts,
  input: unknown,
  options: RenderOptions,
): Promise<RenderedEmail> {
  const { signal, baseUrl = config.baseUrl, now = config.now?.() ?? new Date() } = options;
  signal?.throwIfAborted();
  const {
    defaultLocale = "en",
    globals,
    assetBaseUrl,
    maxHtmlBytes: sizeLimit = DEFAULT_SIZE_LIMIT,
  } = config;
  const region = regionOf(
    options.locale ?? defaultLocale,
    options.timeZone ?? config.timeZone ?? "UTC",
    defaultLocale,
  );
  const {
    locales: [locale = defaultLocale],
    direction,
    timeZone,
    fallbacks,
  } = region;

  let model = await parseModel(email.definition.model, input, { isUntrusted: email.nature === "data" });
  if (email.definition.prepare) {
    const services = { ...config.services, ...options.services };
    const context = { services, signal: signal ?? new AbortController().signal, locale, now };
    model = await unlessAborted(prepare(email.name, email.definition, model, context), signal);
  }

  const inlined = new Set<Asset>();
  const settings: RunSettings = {
    helpers,
    globals,
    context: { region, messages: email.messages, assets, assetBaseUrl, inlined },
    sizeLimit,
    timeLimit: TIME_LIMIT_MS[email.nature],
    strict: email.nature === "loose",
  };
  const data = variables({ globals, locale, dir: direction, timeZone, now, root: model });
  const framed = (view: View): View => (options.layout === false ? withoutLayout(view) : view);
  const write = (view: View | undefined): string =>
    view ? execute(new Run(framed(view), undefined, settings), model, data) : "";

  const fill = async (
    view: View,
    engineContext: EngineContext,
  ): Promise<{ html: string; text: () => string }> => {
    const { engine, lessons } = view;
    // Goes round again only when a run has taught that some value or loop belongs in the shape.
    while (engine) {
      const trace = new Trace(lessons);
      const steps = execute(new Run(view, trace, settings), model, data);
      if (trace.stale) continue;
      const key = `${engine.extension} ${engineContext.locale} ${baseUrl} ${steps}`;
      const compile = async () => {
        const limit = email.nature === "data" ? Math.min(sizeLimit, MAX_DATA_SHAPE) : sizeLimit;
        const siteOf = (id: number): Site => view.site(id);
        const draft = draftOf(stepsOf(steps, siteOf), siteOf, limit);
        return compileShape(draft, { ...engineContext, engine, lessons, baseUrl, limit: sizeLimit });
      };
      const shape = shapes.get(key) ?? (await unlessAborted(shapes.compile(key, compile), signal));
      if (shape)
        return { html: fillHtml(shape, trace, sizeLimit), text: () => fillText(shape, trace, sizeLimit) };
    }
    return { html: "", text: () => "" };
  };

  try {
    data.subject = oneLine(write(email.subjects.get(bestLocale(email.subjects, fallbacks))));
    const markupLocale = bestLocale(email.markup, fallbacks);
    const textLocale = bestLocale(email.text, fallbacks);
    const markup = email.markup.get(markupLocale);
    const filled =
      markup &&
      (await fill(framed(markup), {
        locale: locale === defaultLocale && direction === "ltr" ? undefined : locale,
        direction,
      }));
    // A text body in the wrong language is worse than text derived from the right HTML.
    const textView = textLocale.startsWith(markupLocale) ? email.text.get(textLocale) : undefined;
    const html = filled?.html ?? "";
    const text = textView ? write(textView) : (filled?.text() ?? "");
    if (exceeds(html, sizeLimit) || exceeds(text, sizeLimit)) throw tooLarge(sizeLimit);
    return { subject: data.subject, html, text, assets: [...inlined] };
  } catch (error) {
    throw error instanceof RefusedValue ? toInputError(error, model) : error;
  }
}

async function prepare(
  name: string,
  definition: EmailDefinition,
  model: unknown,
  context: PrepareContext,
): Promise<unknown> {
  try {
    const added = await definition.prepare?.(model, context);
    const checked = definition.prepared
      ? await parseModel(definition.prepared, added, { path: "prepared" })
      : added;
    return { ...Object(model), ...Object(checked) };
  } catch (cause) {
    // An email may refuse its model, such as the id of an order that does not exist.
    if (cause instanceof InputError && !cause.errors[0]?.path.startsWith("prepared")) throw cause;
    throw new PostwrightError("prepare_failed", `The prepare step of "${name}" failed: ${messageOf(cause)}`, {
      cause,
    });
  }
}

function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

const bareViews = new WeakMap<View, View>();

function withoutLayout(view: View): View {
  const bare =
    bareViews.get(view) ??
    new View([view.chain[0]], view.components, view.engine, view.explainMissing, view.fieldSites);
  bareViews.set(view, bare);
  return bare;
}

function oneLine(subject: string): string {
  return subject.replace(/[\p{Cc}\u2028\u2029]+/gu, " ").trim();
}
