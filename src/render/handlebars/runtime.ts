import Handlebars from "handlebars";
import { tooLarge } from "../limits.js";
import type { Component, View } from "../view.js";
import { BRANCHING_HELPERS, rewrite } from "./rewrite.js";
import { type Options, Rendered, type Run } from "./run.js";
import type { Template } from "./template.js";

type Delegate = Handlebars.TemplateDelegate;

const MAX_COMPONENT_DEPTH = 64;

const handlebars = Handlebars.create();
const each = handlebars.helpers.each as (this: unknown, list: unknown, options: object) => string;

// Handlebars is synchronous, so the run in progress can live here and need not ride on every call.
let run: Run;

const RUNTIME_HELPERS = {
  $put: (site: number, value: unknown): string => run.put(site, value, false),
  $raw: (site: number, value: unknown): string => run.put(site, value, true),

  $call(this: unknown, site: number, name: string, ...args: unknown[]): unknown {
    const options = args.pop() as Options;
    return run.call(site, name, this, args, options);
  },

  /** A helper's call that stands alone in triple braces. */
  $rawCall(this: unknown, site: number, name: string, ...args: unknown[]): unknown {
    const options = args.pop() as Options;
    return run.call(site, name, this, args, options, true);
  },

  $block(this: unknown, site: number, name: string, ...args: unknown[]): string {
    const options = args.pop() as Options;
    return run.callBlock(site, name, this, args, options);
  },

  /** `{{name}}` where a helper has that name too. */
  $either(this: unknown, site: number, name: string, field: unknown, options: Options): unknown {
    return isField(site, field) ? field : run.call(site, name, this, [], options);
  },

  /** `{{#name}}`: a helper, or a Mustache section over a field. */
  $section(this: unknown, site: number, name: string, field: unknown, options: Options): string {
    if (run.settings.helpers.has(name) && !isField(site, field))
      return run.callBlock(site, name, this, [], options);
    if (Array.isArray(field)) return RUNTIME_HELPERS.$each.call(this, site, field, options);
    if (field === false || field === null || field === undefined) return options.inverse(this);
    return options.fn(field === true ? this : field);
  },

  $each(this: unknown, site: number, list: unknown, options: Options): string {
    const { trace, settings } = run;
    let written = 0;
    const row: Options["fn"] = (item, frame) => {
      run.spend(site, 0);
      const output = options.fn(item, frame);
      written += output.length;
      if (written > 2 * settings.sizeLimit) throw tooLarge(settings.sizeLimit);
      return output;
    };
    const loop = (fn: Options["fn"]): string => each.call(this, list, { ...options, fn });
    if (!trace?.canFold(site)) return loop(row);
    return trace.fold(site, (fold) => loop((item, frame) => fold(() => row(item, frame))));
  },

  $enter(site: number, context: unknown): unknown {
    run.spend(site, 0);
    run.caller = { site, context };
    return context;
  },
};

function isField(site: number, value: unknown): boolean {
  return value !== undefined || run.view.fieldSites.has(site);
}

for (const name of ["each", "log", "lookup"]) handlebars.unregisterHelper(name);
handlebars.registerHelper(RUNTIME_HELPERS);

const COMPILE_OPTIONS = {
  knownHelpersOnly: true,
  knownHelpers: Object.fromEntries(
    [...BRANCHING_HELPERS, ...Object.keys(RUNTIME_HELPERS)].map((name) => [name, true]),
  ),
  ignoreStandalone: true,
};

const delegates = new WeakMap<Template, Delegate>();
const partialTables = new WeakMap<View, Record<string, Delegate>>();

/** Runs a body and then its layouts, from the inside out. Gives text, or the key of a shape. */
export function execute(started: Run, model: unknown, data: object): string {
  const outer = run;
  run = started;
  try {
    let output = "";
    for (const template of run.view.chain) {
      output = delegate(template)(model, {
        data: { ...data, root: model, body: new Rendered(output) },
        partials: partialsOf(run.view),
        allowProtoPropertiesByDefault: false,
        allowProtoMethodsByDefault: false,
      });
    }
    return output;
  } catch (error) {
    throw explain(error);
  } finally {
    run = outer;
  }
}

function explain(error: unknown): unknown {
  if (error instanceof Handlebars.Exception) return run.fail(run.caller.site, error.message);
  if (!(error instanceof RangeError)) return error;
  if (/string length/.test(error.message)) return tooLarge(run.settings.sizeLimit);
  return run.fail(run.caller.site, "this includes itself without end");
}

function delegate(template: Template): Delegate {
  let compiled = delegates.get(template);
  if (!compiled) {
    compiled = handlebars.compile(rewrite(template, new Set(run.settings.helpers.keys())), COMPILE_OPTIONS);
    delegates.set(template, compiled);
  }
  return compiled;
}

function partialsOf(view: View): Record<string, Delegate> {
  let table = partialTables.get(view);
  if (!table) {
    table = Object.fromEntries(
      [...view.components].map(([name, component]) => [name, partial(name, component)]),
    );
    partialTables.set(view, table);
  }
  return table;
}

function partial(name: string, { template, definition }: Component): Delegate {
  return (context, options) => {
    const { caller } = run;
    if (++run.depth > MAX_COMPONENT_DEPTH) {
      throw run.fail(
        caller.site,
        `"${name}" includes itself without end, or over ${MAX_COMPONENT_DEPTH} levels deep`,
      );
    }
    const { hash = {}, data, fn } = options as Options;
    if (definition && data) {
      // The component sees only its props, and the content between its tags sees only its caller.
      const content = fn && "program" in fn ? data["partial-block"] : undefined;
      const block = content && ((_: unknown, frame: object) => content(caller.context, frame));
      if (block || data["partial-block"])
        Object.assign(options ?? {}, { data: { ...data, "partial-block": block } });
    }
    const output = delegate(template)(definition ? parseProps(name, definition, hash) : context, options);
    run.depth--;
    return output;
  };
}

function parseProps(name: string, { props }: NonNullable<Component["definition"]>, given: object): unknown {
  const result = props.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const value = issue?.path.reduce<unknown>((holder, key) => Object(holder)[key], given);
  const reason = `is not a valid "${issue?.path.join(".")}" for the component "${name}": ${issue?.message}`;
  throw run.refuse(run.caller.site, typeof value === "object" ? "" : String(value ?? ""), reason);
}
