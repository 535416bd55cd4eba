import { clientsLacking } from "../caniemail.js";
import { type Use, usesInCss, usesInHtml } from "../features.js";
import type { Page } from "../page.js";
import type { Rule } from "../rule.js";

/** MJML's navbar, carousel and accordion bring their own fallbacks. */
const MJML_WIDGET = /\bmj-(menu|carousel|accordion)/;

/** Rules that only a client with the feature will apply, or that only add to a finished email. */
const ENHANCEMENT = /^@(supports|font-face|(-\w+-)?keyframes)|:(hover|focus|active)/i;

const list = new Intl.ListFormat("en-GB");

export const clientSupport: Rule = {
  name: "client-support",
  *check(_, page) {
    for (const { slug, label, clues } of page ? usesIn(page) : []) {
      const clients = clientsLacking(slug);
      if (clients.length === 0) continue;
      const source = `https://www.caniemail.com/features/${slug}/`;
      yield { message: `${label} does not work in ${list.format(clients)} (${source})`, clues };
    }
  },
};

function* usesIn({ elements, stylesheet }: Page): Iterable<Use> {
  const authored = elements.filter(({ attributes }) => !MJML_WIDGET.test(attributes.class ?? ""));
  for (const element of authored) yield* usesInHtml(element);
  for (const style of new Set(authored.map(({ style }) => style))) yield* usesInCss(style);
  for (const { selector, conditions, declarations } of stylesheet) {
    if (MJML_WIDGET.test(selector) || [selector, ...conditions].some((at) => ENHANCEMENT.test(at))) continue;
    yield* usesInCss(declarations);
  }
}
