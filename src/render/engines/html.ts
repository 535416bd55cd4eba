import type { Engine, EngineContext } from "./engine.js";

const STYLE = /<style\b([^>]*)>(.*?)<\/style>/gis;

/** Plain HTML, with its `<style>` elements inlined. */
export const htmlEngine: Engine = {
  extension: "html",
  isBuiltIn: true,
  async compile(source, context) {
    const { inline, inlineFragment } = await import("@css-inline/css-inline");
    // States such as :hover and selectors for one client's own markup match nothing here, so what
    // cannot be inlined stays in the head.
    const options = { loadRemoteStylesheets: false, keepLinkTags: true, removeInlinedSelectors: true };
    const html = /<(html|body|!doctype)\b/i.test(source)
      ? inline(source, { ...options, keepStyleTags: true })
      : inlineFragment(source, "", { ...options, keepStyleTags: true });
    return localise(html, context);
  },
  rules: {
    computes: () => false,
    styles: () => false,
    keepsVerbatim: () => true,
    trims: () => false,
    stylesheet: (source) => [...source.matchAll(STYLE)].map((match) => match[2]).join("\n"),
  },
};

function localise(html: string, { locale, direction }: EngineContext): string {
  return html.replace(/<html\b[^>]*/i, (tag) => {
    const lang = locale && !/\slang=/i.test(tag) ? ` lang="${locale}"` : "";
    const dir = direction === "rtl" && !/\sdir=/i.test(tag) ? ' dir="rtl"' : "";
    return tag + lang + dir;
  });
}
