import { escapeHtml } from "../escape.js";
import type { Named } from "../helpers/helper.js";
import { stepsOf, type Trace } from "../shape/trace.js";
import type { View } from "../view.js";
import type { Branch } from "./blocks.js";
import { type Data, enter, type Scope } from "./scope.js";

/**
 * A user's block helper is given the real HTML of its block, since it may rework it. What it returns
 * unchanged goes back to being steps; the rest is trusted markup, as it is in Handlebars.
 */
export function callUserBlock(
  scope: Scope,
  site: number,
  name: string,
  args: unknown[],
  hash: Named,
  branches: readonly Branch[],
): string {
  const { run } = scope;
  const { trace } = run;
  const given: { key: string; html: string }[] = [];
  const [fn, inverse] = branches.map(
    ({ write, takesParams }) =>
      (context: unknown, frame: { data?: Data; blockParams?: unknown[] } = {}) => {
        const inside = enter(scope, context, frame.data, takesParams ? (frame.blockParams ?? []) : undefined);
        if (!trace) return write(inside);
        const key = trace.flat(site, () => write(inside));
        const html = toHtml(key, trace, run.view);
        given.push({ key, html });
        return html;
      },
  );

  let rest = String(
    run.callUser(site, name, scope.context, args, { hash, data: scope.data, fn, inverse }) ?? "",
  );
  let output = "";
  for (const { key, html } of given) {
    const at = rest.indexOf(html);
    if (at === -1) continue;
    output += run.put(site, rest.slice(0, at), true) + key;
    rest = rest.slice(at + html.length);
  }
  return output + run.put(site, rest, true);
}

function toHtml(key: string, trace: Trace, view: View): string {
  let html = "";
  for (const { kind, site, number, text } of stepsOf(key, (id) => view.site(id))) {
    if (kind === "c") html += view.site(site).text;
    else if (kind === "m") html += text;
    else if (kind === "r" || kind === "e") trace.unfold(site);
    else html += escapeHtml(kind === "p" ? text : trace.valueAt(number));
  }
  return html;
}
