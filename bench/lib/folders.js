import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ROOT } from "./receipt.js";

const scratch = mkdtempSync(join(tmpdir(), "postwright-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export function folder(files = {}) {
  const made = mkdtempSync(join(scratch, "run-"));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(made, path)), { recursive: true });
    writeFileSync(join(made, path), content);
  }
  return made;
}

/** The starter's layout and components, with this many copies of its receipt. */
export function projectOf(emails) {
  const root = folder();
  for (const path of ["layouts", "components", "locales", "assets", "postwright.config.ts"]) {
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  }
  for (let index = 0; index < emails; index++) {
    cpSync(join(ROOT, "emails/receipt"), join(root, `emails/receipt-${index}`), { recursive: true });
  }
  return root;
}
