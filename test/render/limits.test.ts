import { describe, expect, it } from "vitest";
import { inText } from "../support/folders.js";
import { render } from "../support/render.js";

describe("limits", () => {
  it("stops a component that includes itself for as long as its data goes on", async () => {
    const files = { "components/again.mjml": "{{#if go}}\n{{> again}}{{/if}}" };
    await expect(render("{{> again}}", { go: true }, { files })).rejects.toThrow(
      /^components\/again.mjml:2: "again" includes itself without end/,
    );
  });

  it("lets a component recurse over a tree", async () => {
    const files = { "components/node.html": "({{name}}{{#each children}}{{> node}}{{/each}})" };
    const tree = { name: "a", children: [{ name: "b", children: [{ name: "c" }] }, { name: "d" }] };
    expect((await render(inText("{{> node}}"), tree, { files })).text).toBe("(a(b(c))(d))");
  });

  it.each([
    ["values", inText("{{#each items}}{{../big}}{{/each}}")],
    ["repeated rows", inText(`{{#each items}}<p>${"x".repeat(1000)}</p>{{/each}}`)],
    ["sections", `{{#each items}}${inText("x".repeat(1000))}{{/each}}`],
    [
      "nested loops",
      inText("{{#each items}}{{#each ../items}}{{#each ../../items}}x{{/each}}{{/each}}{{/each}}"),
    ],
  ])("refuses output past the size limit, made of %s", async (_, body) => {
    const model = { items: Array.from({ length: 10_000 }, (_, index) => index), big: "x".repeat(1000) };
    await expect(render(body, model)).rejects.toMatchObject({
      code: "output_too_large",
      message: expect.stringContaining("5000000 bytes"),
    });
  });
});
