import { TemplateError } from "../errors/errors.js";
import { lineAt, parseJson } from "./decode.js";
import { type SourceFile, textOf } from "./files.js";

/** `de_at` as `de-AT`, or `undefined` for what is no language tag. */
export function canonicalLocale(tag: string): string | undefined {
  if (tag.length > 64 || !/^[a-z]{2,3}([-_]|$)/i.test(tag)) return undefined;
  try {
    return Intl.getCanonicalLocales(tag.replaceAll("_", "-"))[0];
  } catch {
    return undefined;
  }
}

/** The locales to try in turn: `de-AT`, `de`, then the default and its own parents. */
export function fallbacks(...locales: string[]): string[] {
  const withParents = locales.flatMap((locale) =>
    locale.split("-").map((_, dropped, parts) => parts.slice(0, parts.length - dropped).join("-")),
  );
  return [...new Set(withParents)];
}

const RIGHT_TO_LEFT_SCRIPTS = new Set([
  "Adlm",
  "Arab",
  "Hebr",
  "Mand",
  "Nkoo",
  "Rohg",
  "Samr",
  "Syrc",
  "Thaa",
]);

export function directionOf(locale: string): "ltr" | "rtl" {
  return RIGHT_TO_LEFT_SCRIPTS.has(new Intl.Locale(locale).maximize().script ?? "") ? "rtl" : "ltr";
}

export interface MessageSource {
  readonly text: string;
  readonly file: string;
  readonly line: number;
}

/** The messages of a locale file. Nested objects give dotted keys. */
export function readMessages(file: SourceFile): Map<string, MessageSource> {
  const json = textOf(file);
  const messages = new Map<string, MessageSource>();
  const collect = (value: unknown, path: readonly string[], offset: number): void => {
    const position = { file: file.name, line: lineAt(json, offset) };
    if (typeof value === "string" && path.length > 0) {
      messages.set(path.join("."), { text: value, ...position });
    } else if (typeof value === "object" && value !== null && !Array.isArray(value)) {
      for (const [key, child] of Object.entries(value)) {
        collect(child, [...path, key], Math.max(offset, json.indexOf(JSON.stringify(key), offset)));
      }
    } else {
      const subject = path.length > 0 ? `"${path.join(".")}" must be a string or` : "a locale file must hold";
      throw TemplateError.at(position, `${subject} an object of messages`);
    }
  };
  collect(parseJson(json, file.name), [], 0);
  return messages;
}
