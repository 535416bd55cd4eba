import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parse } from "dotenv";
import { codeOf } from "../errors/errors.js";
import { decodeText } from "../templates/decode.js";

/** Only the variables that are set to something. */
export type Environment = Readonly<Record<string, string>>;

/** Adds the project's `.env` to `process.env`, where the config can read it too. The real environment wins. */
export async function loadEnvironment(root: string): Promise<Environment> {
  const bytes = await readFile(join(root, ".env")).catch((error) => {
    if (["ENOENT", "EISDIR", "ENOTDIR"].includes(codeOf(error) ?? "")) return Buffer.alloc(0);
    throw error;
  });
  for (const [name, value] of Object.entries(parse(decodeText(bytes, ".env")))) process.env[name] ??= value;
  const entries = Object.entries(process.env).map(([name, value = ""]) => [name, value.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}
