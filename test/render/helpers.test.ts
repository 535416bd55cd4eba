import Handlebars from "handlebars";
import { describe, expect, it } from "vitest";
import { inText } from "../support/folders.js";
import { elements, hrefs, loose, render, rendererOf, visibleText } from "../support/render.js";

const refusal = (path: string, words: string | RegExp) => ({
  code: "invalid_model",
  errors: [{ path, message: expect.stringMatching(words) }],
});

describe("rich text", () => {
  it("trusts triple braces, and inlines styles into them", async () => {
    const body = `<mj-head><mj-style inline="inline">b { color: red }</mj-style></mj-head>${inText("{{{html}}} {{name}}")}`;
    const { html, text } = await render(body, { html: "<b>x</b> pwzq0qz", name: "Ada" });
    expect(elements(html, "b")[0].attribs.style).toContain("red");
    expect(text.replace("\u2060", "")).toBe("x pwzq0qz Ada");
  });

  it("makes Markdown safe, and styles it like the rest", async () => {
    const body = `<mj-head><mj-style inline="inline">a { color: green }</mj-style></mj-head>${inText("{{markdown note}}")}`;
    const note =
      "**Hi** <script>x</script> </mj-text> [a](https://example.com/?a=1&b=2) [b](javascript:x) ![c](https://example.com/t.gif) `<i>`";
    const { html } = await render(body, { note });
    expect(elements(html, "strong")).toHaveLength(1);
    expect(elements(html, "a")[0].attribs).toMatchObject({
      href: "https://example.com/?a=1&b=2",
      style: "color: green;",
    });
    expect(["script", "img", "i"].flatMap((tag) => elements(html, tag))).toEqual([]);
    expect(hrefs(html).join()).not.toContain("javascript");
    expect(visibleText(html)).toContain("<script>x</script> </mj-text>");
  });
});

describe("helpers", () => {
  it("compares and combines", async () => {
    const tests = [
      "eq a 1",
      "ne a 1",
      "gt a 0",
      "gte a 2",
      "lt a 2",
      "lte a 0",
      "and a none",
      "or none a",
      "not none",
      'includes tags "x"',
    ];
    const body = inText(
      `${tests.map((test) => `{{#if (${test})}}y{{else}}n{{/if}}`).join("")} {{#eq a 1}}block{{/eq}} {{default missing "d"}}`,
    );
    expect((await render(body, { a: 1, none: [], tags: ["x"] })).text).toBe("ynynynnyyy block d");
  });

  it("runs a user's helpers as Handlebars does, inline and as blocks", async () => {
    const helpers = {
      bold: (text) => new Handlebars.SafeString(`<b>${Handlebars.escapeExpression(text)}</b>`),
      tag: (text, { hash, data }) => `<${text}${hash.mark}${data.locale}>`,
      upper(options) {
        return options.fn(this).toUpperCase();
      },
      twice(options) {
        return `<i>${options.fn(this)}</i>${options.fn(this)}`;
      },
    };
    const body = inText(
      '{{bold name}} {{tag name mark="!"}} {{#upper}}hi {{name}}{{/upper}} {{#twice}}<a href="{{url}}">{{name}}</a>{{/twice}}',
    );
    const renderer = await rendererOf(loose(body), { helpers });
    expect(visibleText((await renderer.render("it", { name: "a<", url: "#" })).html)).toBe(
      "a< <a<!en> HI A< a<a<",
    );
    await expect(renderer.render("it", { name: "a", url: "javascript:x" })).rejects.toMatchObject(
      refusal("model.url", /javascript:/),
    );
  });

  it("names the line where a user's helper throws", async () => {
    const helpers = { broken: () => JSON.parse("{") };
    await expect(render(`\n${inText("{{broken 1}}")}`, {}, { helpers })).rejects.toThrow(
      /^emails\/it\/body.mjml:2: the helper "broken" failed/,
    );
  });
});
