import { describe, expect, it } from "vitest";
import { emailTs, inColumn, inText } from "../support/folders.js";
import { elements, hrefs, loose, problemsOf, render, rendererOf, visibleText } from "../support/render.js";

const refusal = (path: string, words: string | RegExp) => ({
  code: "invalid_model",
  errors: [{ path, message: expect.stringMatching(words) }],
});

describe("loops and conditions around MJML", () => {
  it.each([0, 1, 3])("makes %i sections for that many items", async (count) => {
    const body = `{{#each items}}<mj-section css-class="item"><mj-column><mj-text>{{this}}</mj-text></mj-column></mj-section>{{/each}}`;
    const { html } = await render(body, { items: ["a", "b", "c"].slice(0, count) });
    expect(html.match(/class="item"/g) ?? []).toHaveLength(count);
    expect(html).not.toContain("<mj-");
  });

  it("gives one column the whole width and two a half each, in Outlook's tables too", async () => {
    const column = "<mj-column><mj-text>x</mj-text></mj-column>";
    const renderer = await rendererOf(
      loose(`<mj-section>${column}{{#if promo}}${column}{{/if}}</mj-section>`),
    );
    const widths = async (promo: boolean) => {
      const { html } = await renderer.render("it", { promo });
      return [
        html.match(/(?<=class="mj-column-per-)\d+/g),
        html.match(/(?<=vertical-align:top;width:)\d+px/g),
      ];
    };
    expect(await widths(false)).toEqual([["100"], ["600px"]]);
    expect(await widths(true)).toEqual([
      ["50", "50"],
      ["300px", "300px"],
    ]);
  });
});

describe("values that the engine computes on", () => {
  const COLUMN =
    '<mj-section><mj-column width="{{w}}" background-color="{{c}}"><mj-text>x</mj-text></mj-column></mj-section>';

  it("applies a width and a colour", async () => {
    const { html } = await render(COLUMN, { w: "40%", c: "#0a66c2" });
    expect(html).toContain("mj-column-per-40");
    expect(html).toContain("width:240px");
    expect(html).toContain("background-color:#0a66c2");
  });

  it.each([
    [{ w: "wide", c: "red" }, "model.w"],
    [{ w: ".px", c: "red" }, "model.w"],
    [{ w: "40%", c: "notacolour" }, "model.c"],
    [{ w: "40%", c: 'red" onload="x' }, "model.c"],
    [{ w: "40%", c: "rgb(0,0,0);position:fixed" }, "model.c"],
  ])("refuses %j, naming %s", async (model, path) => {
    await expect(render(COLUMN, model)).rejects.toMatchObject(refusal(path, /must be/));
  });

  it("inlines a value in a stylesheet, honours a condition in a style attribute, and keeps media queries", async () => {
    const head =
      '<mj-head><mj-style inline="inline">.a { color: {{brand}} } @media (max-width: 400px) { .a { font-size: 9px } }</mj-style></mj-head>';
    const body = head + inText('<p class="a" style="{{#if bold}}font-weight:bold{{/if}}">x</p>');
    const { html } = await render(body, { brand: "#123456", bold: true });
    expect(elements(html, "p")[0].attribs.style).toMatch(/color: #123456;.*font-weight: bold/);
    expect(html).toMatch(/@media \(max-width: 400px\)/);
    expect(
      elements((await render(body, { brand: "red", bold: false })).html, "p")[0].attribs.style,
    ).not.toContain("bold");
  });

  it.each([
    "red} body{display:none",
    "red;position:fixed",
    "url(https://example.com/t.gif)",
    "</style><b>",
    "a'b",
  ])("refuses %s in CSS", async (brand) => {
    await expect(render(inText('<p style="color:{{brand}}">x</p>'), { brand })).rejects.toMatchObject(
      refusal("model.brand", /CSS value/),
    );
  });

  it("keeps a background's URL inside its url()", async () => {
    const body =
      '<mj-section background-url="{{image}}"><mj-column><mj-text>x</mj-text></mj-column></mj-section>';
    const { html } = await render(body, { image: "https://example.com/a').png" });
    expect(html).toContain("url('https://example.com/a%27%29.png')");
    await expect(render(body, { image: "javascript:x" })).rejects.toMatchObject(
      refusal("model.image", /javascript:/),
    );
  });
});

describe("text", () => {
  it("shows template syntax and tags as those characters", async () => {
    const value = "{{x}} <mj-text> </mj-text> <b>";
    const { html, text } = await render(inText("{{value}}"), { value });
    expect(visibleText(html)).toBe(value);
    expect(text).toBe(value);
    expect(elements(html, "b")).toEqual([]);
  });

  it("puts no entities in the subject or a text part, and no line break in the subject", async () => {
    const renderer = await rendererOf({
      "emails/it/email.ts": emailTs("name: z.string()", "", "Hi {{name}}"),
      "emails/it/body.mjml": inText("{{name}}"),
      "emails/own/email.ts": emailTs(),
      "emails/own/body.txt": "Dear {{name}}",
    });
    const name = "O'Brien & Sons";
    expect(await renderer.render("it", { name })).toMatchObject({ subject: `Hi ${name}`, text: name });
    expect(await renderer.render("own", { name })).toMatchObject({ html: "", text: `Dear ${name}` });
    expect((await renderer.render("it", { name: "A\r\nBcc: x@example.com" })).subject).toBe(
      "Hi A Bcc: x@example.com",
    );
  });

  it("keeps a value inside its attribute, quoted or not", async () => {
    const value = `a" b='c' <d>`;
    const { html } = await render(
      inText("<i title=\"{{value}}\"></i><i title='{{value}}'></i><i title={{value}}></i>"),
      { value },
    );
    expect(elements(html, "i").map(({ attribs }) => attribs)).toEqual(Array(3).fill({ title: value }));
  });

  it("writes a value into JSON-LD as JSON", async () => {
    const name = '</script>"\\';
    const { html } = await render(
      '<html><body><script type="application/ld+json">{"name":"{{name}}"}</script></body></html>',
      { name },
      { extension: "html" },
    );
    expect(JSON.parse(elements(html, "script")[0].children[0].data)).toEqual({ name });
  });

  it.each(['<a onclick="{{x}}">a</a>', "<script>{{x}}</script>", "<td {{x}}>a</td>", "<{{x}}>a</b>"])(
    "refuses at load a value in %s",
    async (html) => {
      expect(await problemsOf(loose(inText(html)))).toEqual([
        expect.stringMatching(/^emails\/it\/body.mjml:1: \{\{x\}\} /),
      ]);
    },
  );

  it("prints fields that have a helper's name, even when they are absent", async () => {
    const files = {
      "emails/it/email.ts": emailTs(
        "date: z.string().optional(), url: z.string(), t: z.string(), block: z.string(), each: z.string()",
      ),
      "emails/it/body.mjml": inText("[{{date}}] {{url}} {{t}} {{block}} {{each}} {{year}}"),
    };
    const renderer = await rendererOf(files, {
      helpers: { date: () => "helper", url: () => "helper", year: () => 2027 },
    });
    const model = { url: "u", t: "t", block: "b", each: "e" };
    expect((await renderer.render("it", { ...model, date: "d" })).text).toBe("[d] u t b e 2027");
    expect((await renderer.render("it", model)).text).toBe("[] u t b e 2027");
  });

  it("refuses to print an object", async () => {
    await expect(render(inText("{{value}}"), { value: { a: 1 } })).rejects.toThrow(
      /\{\{value\}\} at emails\/it\/body.mjml:1 is an object/,
    );
  });

  it("cannot reach prototypes", async () => {
    const reaches =
      '{{constructor.name}}{{__proto__.x}}{{name.constructor.name}}{{lookup this "constructor"}}{{#with (lookup name "__proto__")}}x{{/with}}{{toString}}{{@root.constructor}}';
    expect((await render(inText(`[${reaches}]`), { name: "a" })).text).toBe("[]");
  });
});

describe("links", () => {
  const BUTTON = inColumn(
    '<mj-button href="{{url}}">Go</mj-button><mj-text>See <a href="{{url}}">this</a>.</mj-text>',
  );

  it("opens exactly the URL, from the HTML and from the text", async () => {
    const url = "https://example.com/c?t=YQ==&timestamp=1&copy=2";
    const { html, text } = await render(BUTTON, { url });
    expect(hrefs(html)).toEqual([url, url]);
    expect(text.match(/https:\S+/g)).toEqual([url, url]);
  });

  it.each([
    "javascript:alert(1)",
    " JaVaScRiPt:alert(1)",
    "java\nscript:alert(1)",
    "\u0001javascript:x",
    "java\tscript :x",
    "vbscript:x",
    "data:text/html,x",
  ])("refuses %j, naming the field", async (url) => {
    await expect(render(BUTTON, { url })).rejects.toMatchObject(refusal("model.url", /not allowed/));
  });

  it("names the item of a list, and judges a URL that is made of several values", async () => {
    const body = inText('{{#each items}}<a href="{{scheme}}:{{rest}}">x</a>{{/each}}');
    const items = [
      { scheme: "myapp", rest: "open" },
      { scheme: "javascript", rest: "x" },
    ];
    await expect(render(body, { items })).rejects.toMatchObject(
      refusal("model.items.1.scheme", /javascript:/),
    );
    expect(hrefs((await render(body, { items: items.slice(0, 1) })).html)).toEqual(["myapp:open"]);
  });

  it("checks links inside Outlook's conditional comments", async () => {
    const body =
      '<html><body><!--[if mso]><v:roundrect href="{{url}}">{{label}}</v:roundrect><![endif]--></body></html>';
    await expect(render(body, { url: "javascript:x" }, { extension: "html" })).rejects.toMatchObject(
      refusal("model.url", /javascript:/),
    );
    const { html } = await render(
      body,
      { url: "https://example.com/?a=1&b=2", label: "--><b>" },
      { extension: "html" },
    );
    expect(html).toContain(
      '<!--[if mso]><v:roundrect href="https://example.com/?a=1&amp;b=2">--&gt;&lt;b&gt;</v:roundrect><![endif]-->',
    );
  });

  it("keeps a value in a query string as one parameter", async () => {
    const q = "a&admin=1 #+%";
    const { html } = await render(inText('<a href="https://example.com/?x=1&amp;q={{q}}&y=2">x</a>'), { q });
    expect([...new URL(hrefs(html)[0]).searchParams]).toEqual([
      ["x", "1"],
      ["q", q],
      ["y", "2"],
    ]);
  });

  it("makes relative links and images absolute from the base URL, which one call can swap", async () => {
    const body = inText(
      '<a href="/help">a</a><a href="{{path}}">b</a><a href="#top">c</a><a href="mailto:a@example.com">d</a><img src="a.png" alt="">',
    );
    const renderer = await rendererOf(loose(body), { baseUrl: "https://example.com/app" });
    const { html, text } = await renderer.render("it", { path: "orders/1" });
    expect(hrefs(html)).toEqual([
      "https://example.com/help",
      "https://example.com/app/orders/1",
      "#top",
      "mailto:a@example.com",
    ]);
    expect(elements(html, "img")[0].attribs.src).toBe("https://example.com/app/a.png");
    expect(text).toContain("https://example.com/app/orders/1");
    expect(
      hrefs((await renderer.render("it", { path: "x" }, { baseUrl: "https://test.example" })).html)[0],
    ).toBe("https://test.example/help");
  });
});

describe("the text part", () => {
  it("leaves out the preheader and its filler", async () => {
    const body = `<mj-head><mj-preview>Peek ${"&#847;&zwnj;&nbsp;".repeat(20)}</mj-preview></mj-head>${inText("Hello")}${inColumn('<mj-spacer height="9px" />')}`;
    expect((await render(body)).text).toBe("Hello");
  });

  it("has one row of a table a line, with its cells apart, and nothing for layout tables", async () => {
    const table =
      "<mj-table><tr><th>Item</th><th>Price</th></tr>{{#each items}}<tr><td><p>{{name}}</p></td><td>{{price}}</td></tr>{{/each}}</mj-table>";
    const items = [
      { name: "Pen\nblue", price: 3 },
      { name: "Ink", price: 4 },
    ];
    expect((await render(inText("Order") + inColumn(table), { items })).text).toBe(
      "Order\n\nItem | Price\nPen blue | 3\nInk | 4",
    );
  });

  it("numbers a list that a loop makes, and keeps the lines of preformatted text", async () => {
    const { text } = await render(
      inText("<ol>{{#each items}}<li>{{this}}</li>{{/each}}</ol><pre>{{code}}</pre>"),
      { items: ["a", "b", "c"], code: "x\n  y" },
    );
    expect(text).toBe("1. a\n 2. b\n 3. c\n\nx\n  y");
  });
});
