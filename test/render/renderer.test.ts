import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import mjml2html from "mjml";
import { describe, expect, it } from "vitest";
import { createRenderer, MarkupError, z } from "../../src/index.js";
import { Project } from "../../src/render/project.js";
import { emailTs, inColumn, inText, REPO, tempFolder, writeFiles } from "../support/folders.js";
import {
  elements,
  hrefs,
  LAYOUT,
  loose,
  problemsOf,
  render,
  rendererOf,
  visibleText,
} from "../support/render.js";

const title = (html: string) => elements(html, "title")[0].children[0]?.data;

describe("models", () => {
  const files = {
    "emails/receipt/email.ts": emailTs(
      "name: z.string(), at: z.date(), items: z.array(z.object({ price: z.number() }))",
    ),
    "emails/receipt/body.mjml": inText("{{formatDate at}}"),
  };

  it("are refused with every wrong path", async () => {
    const error = await (await rendererOf(files))
      .render("receipt", { at: "soon", items: [{ price: 1 }, { price: "2" }] })
      .catch((thrown) => thrown);
    expect(error.errors.map(({ path }) => path)).toEqual(["model.name", "model.at", "model.items.1.price"]);
  });

  it("may give a date as JSON does", async () => {
    const { text } = await (await rendererOf(files)).render("receipt", {
      name: "a",
      at: "2027-03-01T00:00:00Z",
      items: [],
    });
    expect(text).toBe("March 1, 2027");
  });

  it("are not looked at for an unknown email, which gets the nearest name and the places searched", async () => {
    await expect((await rendererOf(files)).render("reciept", {})).rejects.toMatchObject({
      code: "template_not_found",
      message:
        'There is no email named "reciept". Did you mean "receipt"? Looked for emails/reciept/email.ts in memory.',
    });
  });
});

describe("layouts", () => {
  const layouts = {
    "layouts/default.mjml": LAYOUT.replace("{{@body}}", `${inText("Head {{@globals.product}}")}{{@body}}`),
    "layouts/shop.mjml": `{{extends "default"}}{{#contentFor "title"}}Shop: {{block "title"}}{{/contentFor}}{{@body}}${inText("Foot")}`,
  };
  const email = (more: string, body: string) => ({
    "emails/it/email.ts": emailTs("name: z.string()", more),
    "emails/it/body.mjml": body,
    ...layouts,
  });
  const TITLED = `{{#contentFor "title"}}For {{name}}{{/contentFor}}${inText("Child")}`;
  const run = async (files, options = {}) =>
    (await rendererOf(files, { globals: { product: "Acme" } })).render("it", { name: "A&B" }, options);

  it("wrap the child, which passes content up or leaves the fallback", async () => {
    const { html, text } = await run(email("", TITLED));
    expect([title(html), text]).toEqual(["For A&B", "Head Acme\n\nChild"]);
    expect(title((await run(email("", inText("Child")))).html)).toBe("Untitled");
  });

  it("nest", async () => {
    const { html, text } = await run(email('layout: "shop"', TITLED));
    expect([title(html), text]).toEqual(["Shop: For A&B", "Head Acme\n\nChild\n\nFoot"]);
  });

  it("can be left off for one render", async () => {
    expect((await run(email("", TITLED), { layout: false })).text).toBe("Child");
  });

  it("take content from inside a loop", async () => {
    const body = inText(
      '{{#each items}}<p>{{this}}</p>{{#contentFor "title"}}[{{this}}]{{/contentFor}}{{/each}}',
    );
    expect(
      title((await render(body, { items: ["a", "b"] }, { files: { "layouts/default.mjml": LAYOUT } })).html),
    ).toBe("[a][b]");
  });

  it.each([
    [
      { "layouts/default.mjml": '{{extends "default"}}{{@body}}' },
      'layouts/default.mjml:1: the layout "default" extends itself',
    ],
    [
      { "layouts/default.mjml": "<mjml><mj-body></mj-body></mjml>" },
      "layouts/default.mjml:1: a layout needs {{@body}}",
    ],
    [{ "emails/it/body.mjml": "<mjml><mj-body></mj-body></mjml>" }, "needs `layout: false`"],
  ])("are refused when wrong: %j", async (files, message) => {
    await expect(run({ ...email("", TITLED), ...files })).rejects.toThrow(message);
  });
});

describe("components", () => {
  it("are found beside the email first", async () => {
    const files = {
      "components/a.html": "shared a",
      "components/forms/b.html": "shared b",
      "emails/it/a.html": "own a",
    };
    expect((await render(inText("{{> a}}, {{> forms/b}}"), {}, { files })).text).toBe("own a, shared b");
  });

  it("that declare props get defaults and see nothing else, while their content sees the caller", async () => {
    const files = {
      "components/box.html": "{{title}}/{{size}}{{#if color}}/{{color}}{{/if}}[{{> @partial-block}}]",
      "components/box.ts": `import { defineComponent, z } from "postwright";
        export default defineComponent({ props: z.object({ title: z.string().max(5), size: z.number().default(2), color: z.string().optional() }) });`,
    };
    const body = inText('{{#> box title=name}}{{title}} {{#> box title="in"}}{{title}}{{/box}}{{/box}}');
    expect((await render(body, { name: "prop", title: "model", color: "red" }, { files })).text).toBe(
      "prop/2[model in/2[model]]",
    );
    await expect(render(body, { name: "too long" }, { files })).rejects.toMatchObject({
      errors: [{ path: "model.name" }],
    });
  });

  it("render alone, with props or without", async () => {
    const renderer = await createRenderer({ root: REPO });
    expect(
      hrefs((await renderer.renderComponent("button", { text: "Go", url: "https://example.com/" })).html),
    ).toEqual(["https://example.com/"]);
    expect((await renderer.renderComponent("card")).text).toBe("Content goes here.");
    await expect(renderer.renderComponent("button", { text: "Go" })).rejects.toMatchObject({
      errors: [{ path: "model.url" }],
    });
    await expect(renderer.renderComponent("buton")).rejects.toThrow('Did you mean "button"?');
  });

  it("include a data table that reads well as text", async () => {
    const columns = [
      { label: "Item", field: "name" },
      { label: "Due", field: "due", format: "date" },
      { label: "Price", field: "price", format: "money" },
    ];
    const rows = [
      { name: "Pen", due: "2027-03-01", price: 3 },
      { name: "Ink", due: "2027-03-02", price: 1250 },
    ];
    const { text } = await (await createRenderer({ root: REPO })).renderComponent("table", {
      rows,
      columns,
      currency: "USD",
    });
    expect(text).toBe("Item | Due | Price\nPen | March 1, 2027 | $3.00\nInk | March 2, 2027 | $1,250.00");
  });
});

describe("a template given as a string", () => {
  it("can use the project's layouts and components, and any engine", async () => {
    const renderer = await rendererOf({
      "layouts/default.mjml": LAYOUT,
      "components/hi.html": "Hi {{name}}",
    });
    const wrapped = await renderer.renderString(
      inText("{{> hi}}"),
      { name: "Ada" },
      { layout: "default", subject: "For {{name}}" },
    );
    expect([wrapped.subject, title(wrapped.html), wrapped.text]).toEqual(["For Ada", "Untitled", "Hi Ada"]);
    expect((await renderer.renderString("<p>{{a}}</p>", { a: "<" }, { engine: "html" })).html).toBe(
      "<p>&lt;</p>",
    );
  });

  it("never prints a missing value as blank", async () => {
    const renderer = await rendererOf({});
    await expect(
      renderer.renderString("Hello {{nmae}},", { name: "Ada" }, { engine: "txt" }),
    ).rejects.toThrow("{{nmae}} at body:1 has no value");
    const schema = z.object({ name: z.string() });
    await expect(
      renderer.renderString("{{#if nmae}}x{{/if}}", { name: "Ada" }, { engine: "txt", schema }),
    ).rejects.toThrow('Did you mean "name"?');
  });
});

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
      "emails/it/part.mjml": `<mjml><mj-head><mj-title>Included</mj-title></mj-head><mj-body>${inText("<p>{{name}}</p>")}<mj-include path="../../shared/raw.html" type="html" /></mj-body></mjml>`,
      "shared/raw.html": "<i>raw</i>",
      "shared/a.css": "p { color: red }",
    };
    const body =
      '<mj-include path="./part" />\n<mj-include path="/shared/a.css"\n type="css" css-inline="inline"></mj-include><!-- <mj-include path="gone" /> -->';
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

describe("context", () => {
  const PREPARE = `prepared: z.object({ plan: z.string() }),
    prepare: async ({ id }, { services, signal, locale }) => ({ plan: await services.plans(id, signal) + locale }),`;
  const files = {
    "emails/it/email.ts": emailTs("id: z.number()", PREPARE),
    "emails/it/body.txt": "{{id}} {{plan}} {{formatDate @now}}",
  };

  it("lets prepare add typed fields, with services and a clock that a call can swap", async () => {
    const renderer = await rendererOf(files, {
      services: { plans: (id) => `pro${id}-` },
      now: () => new Date(0),
    });
    expect((await renderer.render("it", { id: 1 })).text).toBe("1 pro1-en January 1, 1970");
    const swapped = { services: { plans: () => "fake-" }, now: new Date("2027-03-01"), locale: "de" };
    expect((await renderer.render("it", { id: 1 }, swapped)).text).toBe("1 fake-de 1. März 2027");
    expect(await problemsOf({ ...files, "emails/it/body.txt": "{{plna}}" })).toEqual([
      expect.stringContaining('Did you mean "plan"?'),
    ]);
  });

  it("says that prepare failed, rather than blame the caller's model", async () => {
    const renderer = await rendererOf(files, {
      services: { plans: () => Promise.reject(new Error("down")) },
    });
    await expect(renderer.render("it", { id: 1 })).rejects.toMatchObject({
      code: "prepare_failed",
      message: 'The prepare step of "it" failed: down',
    });
  });

  it("stops at an abort, even where prepare ignores it", async () => {
    const controller = new AbortController();
    const plans = () => new Promise(() => controller.abort(new Error("enough")));
    const renderer = await rendererOf(files, { services: { plans } });
    await expect(renderer.render("it", { id: 1 }, { signal: controller.signal })).rejects.toThrow(/^enough$/);
  });

  it("gives an asset as a cid: image, or as a URL that changes with its content", async () => {
    const body = inText('<img src="{{asset "logo.png"}}" alt=""><img src="{{asset "logo.png"}}" alt="">');
    const run = (content: string, assetBaseUrl?: string) =>
      render(body, {}, { files: { "assets/logo.png": content }, assetBaseUrl });
    const source = ({ html }) => elements(html, "img")[0].attribs.src;
    const inlined = await run("one");
    expect(inlined.assets).toMatchObject([
      { filename: "logo.png", contentType: "image/png", cid: source(inlined).replace("cid:", "") },
    ]);
    const [first, second] = [
      await run("one", "https://cdn.example/a/"),
      await run("two", "https://cdn.example/a"),
    ];
    expect(source(first)).toMatch(/^https:\/\/cdn\.example\/a\/logo\.\w{16}\.png$/);
    expect([first.assets, source(second) === source(first)]).toEqual([[], false]);
  });
});

describe("saved templates", () => {
  async function saved() {
    const root = tempFolder({
      "lib/model.ts": 'import { z } from "zod"; export const model = z.object({ n: z.number() });',
      "emails/own/email.ts":
        'import { model } from "../../lib/model.js"; export default { model, subject: "{{n}}" };',
      "emails/own/body.mjml": '<mj-include path="/lib/part.mjml" />',
      "lib/part.mjml": inText("{{n}}"),
    });
    for (const path of ["emails", "layouts", "components", "locales", "assets", "postwright.config.ts"]) {
      cpSync(join(REPO, path), join(root, path), { recursive: true });
    }
    const [renderer, file] = [await createRenderer({ root }), join(tempFolder(), "emails.saved")];
    await renderer.save(file);
    return { root, renderer, file };
  }

  it("render the same where the folder is gone, for shapes old and new", async () => {
    const { root, renderer, file } = await saved();
    await expect(createRenderer({ root, saved: file })).resolves.toBeDefined();
    rmSync(root, { recursive: true });
    const restored = await createRenderer({ saved: file });
    expect(restored.names()).toEqual(renderer.names());
    const welcome = { name: "Ada", dashboardUrl: "https://example.com/", trialDays: 3 };
    for (const [name, model, locale] of [
      ["welcome", welcome, "ar"],
      ["welcome", { ...welcome, trialDays: undefined }, "fr"],
      ["own", { n: 1 }],
    ]) {
      expect(await restored.render(name, model, { locale })).toEqual(
        await renderer.render(name, model, { locale }),
      );
    }
    await expect(restored.render("own", { n: "1" })).rejects.toMatchObject({ code: "invalid_model" });
  });

  it("are refused when stale, foreign or damaged", async () => {
    const { root, file } = await saved();
    const text = readFileSync(file, "utf8");
    for (const [content, reason] of [
      ['{"a":1}', "is not a file of saved Postwright templates"],
      [text.replace(/ \d+\.\d+\.\d+ /, " 0.0.1 "), "was saved by Postwright 0.0.1"],
      [text.slice(0, -9), "has been damaged"],
    ]) {
      writeFileSync(`${file}.bad`, content);
      await expect(createRenderer({ saved: `${file}.bad` })).rejects.toThrow(reason);
    }
    for (const path of ["lib/model.ts", "lib/part.mjml", "components/button.mjml", "postwright.config.ts"]) {
      const before = readFileSync(join(root, path), "utf8");
      writeFiles(root, { [path]: `${before}\n` });
      await expect(createRenderer({ root, saved: file })).rejects.toThrow(`is stale: ${path} has changed`);
      writeFiles(root, { [path]: before });
    }
  });
});

describe("refreshing a project", () => {
  it("loads again only the emails that depend on what changed, and notices files that come and go", async () => {
    const root = tempFolder({
      "emails/a/email.ts":
        'import { z } from "zod"; import subject from "../../lib/subject"; export default { model: z.any(), subject };',
      "emails/a/body.mjml": inText("{{> part}}"),
      "emails/b/email.ts": emailTs(""),
      "emails/b/body.mjml": inText("b"),
      "components/part.html": "one",
      "lib/subject.ts": 'export default "first";',
    });
    const project = await Project.open({ root });
    const save = (path: string, content: string) => {
      writeFiles(root, { [path]: content });
      return project.refresh([join(root, path)]);
    };
    const renderA = async () => (await project.email("a")).render({});
    const [, b] = [await renderA(), await project.email("b")];

    await save("components/part.html", "two");
    await save("lib/subject.ts", "export default {{");
    await expect(renderA()).rejects.toThrow("lib/subject.ts:1");
    await save("lib/subject.ts", 'export default "second";');
    expect(await renderA()).toMatchObject({ subject: "second", text: "two" });
    expect(await project.email("b")).toBe(b);

    await save("emails/a/part.html", "own");
    expect((await renderA()).text).toBe("own");
    rmSync(join(root, "emails/b"), { recursive: true });
    await project.refresh([join(root, "emails/b/email.ts")]);
    expect(project.names()).toEqual(["a"]);
    expect(await save("postwright.config.ts", "export default {};")).toBe(false);
  });
});
