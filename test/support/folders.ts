import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const REPO = fileURLToPath(new URL("../..", import.meta.url)).replace(/[\\/]$/, "");

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A folder outside the checkout, removed when the test ends. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "postwright-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

/** The text of an email.ts. `model` is the inside of a z.object, and `more` further options. */
export function emailTs(model = "name: z.string()", more = "", subject = "Hello") {
  return `import { defineEmail, z } from "postwright";
export default defineEmail({
  model: z.object({ ${model} }),
  subject: ${JSON.stringify(subject)},
  ${more}
});`;
}

export const inColumn = (mjml: string) => `<mj-section><mj-column>${mjml}</mj-column></mj-section>`;
export const inText = (html: string) => inColumn(`<mj-text>${html}</mj-text>`);
