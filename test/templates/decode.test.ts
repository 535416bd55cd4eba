import { describe, expect, it } from "vitest";
import { emailTs, inText, tempFolder } from "../support/folders.js";
import { postwright } from "../support/process.js";

const FILES = {
  "postwright.config.ts": 'export default {\n  globals: { product: "Café" },\n};\n',
  "emails/it/email.ts": emailTs(undefined, "", "Grüße {{name}}"),
  "emails/it/body.mjml": `{{#if name}}\n${inText('Süß\n{{> part}} {{t "m"}} <a href="/x">a</a>')}\n{{/if}}\n`,
  "components/part.html": "{{@globals.product}}\n",
  "locales/en.json": '{\n  "m": "Größe"\n}\n',
  "model.json": '{\n  "name": "Zoë"\n}\n',
  ".env": "# für Links\nBASE_URL=https://example.com\n",
};

function render(save: (text: string, path: string) => string | Buffer) {
  const cwd = tempFolder(
    Object.fromEntries(Object.entries(FILES).map(([path, text]) => [path, save(text, path)])),
  );
  return postwright(["render", "it", "--model", "model.json", "--format", "json"], { cwd });
}

describe("files as people save them", () => {
  it("give the same email with a BOM, with CRLF and as UTF-16", async () => {
    const clean = await render((text) => text);
    expect(JSON.parse(clean.stdout)).toMatchObject({
      subject: "Grüße Zoë",
      text: "Süß Café Größe a ( https://example.com/x )",
    });
    for (const save of [
      (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
      (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
      (text) => Buffer.from(text, "utf16le").swap16(),
    ]) {
      expect(await render(save)).toEqual(clean);
    }
  });

  it.each(["emails/it/body.mjml:2", "locales/en.json:2", "model.json:2", ".env:1"])(
    "are refused in a legacy code page, naming %s",
    async (place) => {
      const { code, stderr } = await render((text, path) =>
        place.startsWith(path) ? Buffer.from(text, "latin1") : text,
      );
      expect([code, stderr]).toEqual([
        1,
        expect.stringContaining(
          `${place}: this file is not UTF-8; its encoding looks like a legacy code page`,
        ),
      ]);
    },
  );
});
