import mjml2html from "mjml";
import { describe, expect, it } from "vitest";
import { createRenderer, MarkupError } from "../../src/index.js";
import { emailTs, inColumn, inText, tempFolder } from "../support/folders.js";
import { elements, LAYOUT, loose, problemsOf, render, visibleText } from "../support/render.js";

const title = (html: string) => elements(html, "title")[0].children[0]?.data;

describe("engines", () => {
  it("leave a whole MJML document as MJML itself makes it", async () => {
    const document = `<mjml><mj-head><mj-font name="Lato" href="https://example.com/lato.css" /><mj-attributes><mj-class name="big" font-size="30px"><mj-text color="red" /></mj-class></mj-attributes>
      <mj-html-attributes><mj-selector path=".x td"><mj-html-attribute name="data-id">7</mj-html-attribute></mj-selector></mj-html-attributes></mj-head>
      <mj-body><!-- note --><mj-hero><mj-image src="https://example.com/a.png" fluid-on-mobile="true" /><mj-social><mj-social-element name="github" href="https://example.com/">Code</mj-social-element></mj-social><mj-text mj-class="big" css-class="x" font-family="Lato">Hi {{name}}</mj-text></mj-hero>
      <mj-raw><!--[if mso]><v:rect fill="true"><v:textbox>{{name}}</v:textbox></v:rect><![endif]--></mj-raw></mj-body></mjml>`;
    const files = {
      "emails/it/email.ts": emailTs(undefined, "layout: false"),
      "layouts/default.mjml": LAYOUT,
    };
    expect((await render(document, { name: "Ada" }, { files })).html).toBe(
      (await mjml2html(document.replaceAll("{{name}}", "Ada"))).html,
    );
  });

  it("inline an HTML email's styles and local stylesheet, and keep what cannot be inlined", async () => {
    const files = {
      "layouts/default.html": `<!DOCTYPE html><html xmlns:v="urn:schemas-microsoft-com:vml"><head><link rel="stylesheet" href="../styles/site.css">
        <!--[if mso]><style>p { font-family: Arial }</style><![endif]--><style>a:hover { color: pink } @media (max-width: 9px) { p { margin: 0 } }</style></head><body>{{@body}}</body></html>`,
      "styles/site.css": "p{color:red}@media print{p{color:black}}",
    };
    const { html, text } = await render("<p>{{name}}</p>", { name: "Ada" }, { files, extension: "html" });
    expect(elements(html, "p")[0].attribs.style).toMatch(/^color: ?red;?$/);
    for (const kept of [
      "a:hover",
      "@media (max-width: 9px)",
      "@media print",
      "<!--[if mso]><style>p { font-family: Arial }</style><![endif]-->",
      "xmlns:v",
    ]) {
      expect(html).toContain(kept);
    }
    expect(text).toBe("Ada");
  });

  it("follow mj-include inside the project, with the included file's head", async () => {
    const files = {
      "emails/it/part.mjml": `<mjml><mj-head><mj-title>Included</mj-title></mj-head><mj-body>${inText("<p>{{name}}</p>")}<mj-include path="../../common/raw.html" type="html" /></mj-body></mjml>`,
      "common/raw.html": "<i>raw</i>",
      "common/a.css": "p { color: red }",
    };
    const body =
      '<mj-include path="./part" />\n<mj-include path="/common/a.css"\n type="css" css-inline="inline"></mj-include><!-- <mj-include path="gone" /> -->';
    const { html } = await render(body, { name: "Ada" }, { files });
    expect([title(html), visibleText(html), elements(html, "p")[0].attribs.style]).toEqual([
      "Included",
      "Ada raw",
      "color: red;",
    ]);
  });

  it.each(["missing.mjml", "../../../outside.mjml", "{{name}}"])(
    "refuse at load an mj-include of %s",
    async (path) => {
      expect(await problemsOf(loose(`\n<mj-include path="${path}" />`))).toEqual([
        expect.stringMatching(/^emails\/it\/body.mjml:2: .*include/),
      ]);
    },
  );

  it("can be a user's own, chosen by extension", async () => {
    const engine = {
      extension: "lines",
      compile(source: string) {
        if (source.includes("!")) throw new MarkupError([{ line: 2, message: "no shouting" }]);
        return source
          .split("\n")
          .map((line) => (line.startsWith("@") ? `<a href="${line.slice(1)}">link</a>` : `<p>${line}</p>`))
          .join("");
      },
    };
    const run = (body: string, model: object) =>
      render(body, model, { extension: "lines", engines: [engine] });
    expect((await run("Hi {{name}}\n@{{url}}", { name: "<b>", url: "https://example.com/" })).html).toBe(
      '<p>Hi &lt;b&gt;</p><a href="https://example.com/">link</a>',
    );
    await expect(run("@{{url}}", { url: "javascript:x" })).rejects.toMatchObject({
      errors: [{ path: "model.url" }],
    });
    await expect(run("a\nb!", {})).rejects.toThrow("emails/it/body.lines:2: no shouting");
  });

  it("take a user's own MJML tags from the config, with no node_modules", async () => {
    const root = tempFolder({
      ...loose(inColumn('<mj-stars count="{{n}}">{{name}}</mj-stars>')),
      "postwright.config.ts": `import { BodyComponent } from "mjml-core";
        class Stars extends BodyComponent {
          static componentName = "mj-stars";
          static endingTag = true;
          static allowedAttributes = { count: "integer" };
          render() { return "<p>" + "*".repeat(Number(this.getAttribute("count"))) + " " + this.getContent() + "</p>"; }
        }
        export default { mjmlTags: [Stars] };`,
    });
    const renderer = await createRenderer({ root });
    expect((await renderer.render("it", { n: 3, name: "<Ada>" })).text).toBe("*** <Ada>");
    await expect(renderer.render("it", { n: "many" })).rejects.toMatchObject({
      errors: [{ path: "model.n" }],
    });
  });
});
