import type Handlebars from "handlebars";
import { messageOf, PostwrightError, TemplateError } from "../../errors/errors.js";
import { suggest } from "../../errors/suggest.js";
import { escapeHtml } from "../escape.js";
import { BUILT_INS } from "../helpers/built-ins.js";
import { BadArgument, type HelperContext, printable, type UserHelper } from "../helpers/helper.js";
import { tooLarge } from "../limits.js";
import { Markup } from "../markup.js";
import { RefusedValue } from "../shape/draft.js";
import { stepsOf, type Trace } from "../shape/trace.js";
import type { View } from "../view.js";

export type Options = Handlebars.HelperOptions & { name?: string };

/** Output that a child has made for its layout: `@body`, or a block's content. */
export class Rendered {
  constructor(readonly output: string) {}
}

export interface RunSettings {
  readonly helpers: ReadonlyMap<string, UserHelper>;
  readonly context: HelperContext;
  readonly sizeLimit: number;
  /** In milliseconds. */
  readonly timeLimit: number;
  /** With no schema to check a template against, a missing value is caught when it is printed. */
  readonly strict: boolean;
}

/** One run of a view: what its helpers write, and what it has spent. Text has no trace. */
export class Run {
  /** The latest call of a component: its site, and the context that it was made in. */
  caller: { site: number; context: unknown } = { site: 0, context: undefined };
  depth = 0;
  private readonly blocks = new Map<string, string>();
  private readonly blocksRead = new Set<string>();
  private steps = 0;
  private characters = 0;
  private deadline: number | undefined;

  constructor(
    readonly view: View,
    readonly trace: Trace | undefined,
    readonly settings: RunSettings,
  ) {}

  put(site: number, value: unknown, raw: boolean): string {
    if (typeof value === "function") return this.put(site, value(), raw);
    if (typeof value === "object" && value !== null) {
      if (value instanceof Rendered) return this.move(value.output);
      const [html, text] = [(part: string) => this.html(site, part), (part: string) => this.text(site, part)];
      if (value instanceof Markup) return value.write(html, text);
      if ("toHTML" in value && typeof value.toHTML === "function") return html(String(value.toHTML()));
    }
    const text = printable(value);
    if (text === undefined)
      throw this.refuse(site, "", "is an object or a list, which cannot be printed as text");
    if (value === undefined && this.settings.strict) throw this.refuse(site, "", "has no value");
    return raw ? this.html(site, text) : this.text(site, text);
  }

  call(site: number, name: string, self: unknown, args: unknown[], options: Options, raw = false): unknown {
    // One call can be long where its argument is, so counting calls would not do.
    if (args.some(isLong)) this.checkTime(site);
    this.spend(site, 0);
    try {
      const own = this.settings.helpers.get(name);
      if (own) return own.call(self, ...args, { ...options, name });
      if (name === "block") return this.readBlock(String(args[0]));
      const builtIn = BUILT_INS.get(name);
      if (builtIn)
        return builtIn.call(
          args,
          options.hash,
          this.settings.context,
          this.trace ? (raw ? "raw" : "markup") : "text",
        );
      throw this.fail(site, `there is no helper "${name}".${suggest(name, BUILT_INS.keys())}`);
    } catch (error) {
      if (error instanceof BadArgument) throw this.refuse(site, error.value, error.message);
      if (error instanceof PostwrightError || error instanceof RefusedValue) throw error;
      throw this.fail(site, `the helper "${name}" failed: ${messageOf(error)}`);
    }
  }

  callBlock(site: number, name: string, self: unknown, args: unknown[], options: Options): string {
    if (this.settings.helpers.has(name)) return this.callUserBlock(site, name, self, args, options);
    if (name === "contentFor") return this.writeBlock(String(args[0]), options.fn(self));
    const result = this.call(site, name, self, args, options);
    if (name === "block") return result ? this.put(site, result, false) : options.fn(self);
    return result ? options.fn(self) : options.inverse(self);
  }

  /** Counts work, so that no template can hold the process or fill its memory. */
  spend(site: number, characters: number): void {
    this.characters += characters;
    if (this.characters > this.settings.sizeLimit) throw tooLarge(this.settings.sizeLimit);
    if (++this.steps % 256 === 0) this.checkTime(site);
  }

  private checkTime(site: number): void {
    const now = performance.now();
    this.deadline ??= now + this.settings.timeLimit;
    if (now <= this.deadline) return;
    const { file, line } = this.view.site(site);
    const message = `${file}:${line}: the template's loops ran for more than ${this.settings.timeLimit} ms`;
    throw new PostwrightError("render_timeout", message);
  }

  fail(site: number, message: string): TemplateError {
    return TemplateError.at(this.view.site(site), message);
  }

  refuse(site: number, value: string, reason: string): RefusedValue {
    return new RefusedValue(this.view.site(site), value, reason);
  }

  private text(site: number, text: string): string {
    this.spend(site, text.length);
    return this.trace ? this.trace.value(site, text) : text;
  }

  private html(site: number, html: string): string {
    this.spend(site, html.length);
    return this.trace ? this.trace.markup(site, html) : html;
  }

  private move(output: string): string {
    this.trace?.unfoldCurrent();
    this.spend(0, 0);
    return output;
  }

  /** Content adds up, except where a layout has read a block in order to pass on its own version. */
  private writeBlock(name: string, output: string): string {
    const earlier = this.blocksRead.delete(name) ? "" : (this.blocks.get(name) ?? "");
    this.blocks.set(name, earlier + this.move(output));
    return "";
  }

  private readBlock(name: string): Rendered | "" {
    const output = this.blocks.get(name);
    this.blocksRead.add(name);
    return output ? new Rendered(output) : "";
  }

  /**
   * A user's block helper is given the real HTML of its block, since it may rework it. What it returns
   * unchanged goes back to being steps; the rest is trusted markup, as it is in Handlebars.
   */
  private callUserBlock(
    site: number,
    name: string,
    self: unknown,
    args: unknown[],
    options: Options,
  ): string {
    const { trace } = this;
    if (!trace) return String(this.call(site, name, self, args, options) ?? "");
    const given: { key: string; html: string }[] = [];
    const real =
      (branch: Options["fn"]): Options["fn"] =>
      (context, branchOptions) => {
        const key = trace.flat(site, () => branch(context, branchOptions));
        const html = this.toHtml(key, trace);
        given.push({ key, html });
        return html;
      };
    const branches = { fn: real(options.fn), inverse: real(options.inverse) };
    let rest = String(this.call(site, name, self, args, { ...options, ...branches }) ?? "");
    let output = "";
    for (const { key, html } of given) {
      const at = rest.indexOf(html);
      if (at === -1) continue;
      output += this.html(site, rest.slice(0, at)) + key;
      rest = rest.slice(at + html.length);
    }
    return output + this.html(site, rest);
  }

  private toHtml(key: string, trace: Trace): string {
    let html = "";
    for (const { kind, site, number, text } of stepsOf(key)) {
      if (kind === "c") html += this.view.site(site).text;
      else if (kind === "m") html += text;
      else if (kind === "r" || kind === "e") trace.unfold(site);
      else html += escapeHtml(kind === "p" ? text : trace.valueAt(number));
    }
    return html;
  }
}

function isLong(value: unknown): boolean {
  return (typeof value === "string" || Array.isArray(value)) && value.length > 1000;
}
