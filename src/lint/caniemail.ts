import { createRequire } from "node:module";

interface Feature {
  readonly slug: string;
  /** By family, platform and version: `y`, `n`, `a` (partly) or `u` (unknown), then notes. */
  readonly stats: Record<string, Record<string, Record<string, string>> | undefined>;
}

const MAJOR_CLIENTS = [
  ["Gmail", "gmail", "desktop-webmail"],
  ["Gmail for Android", "gmail", "android"],
  ["Gmail for iOS", "gmail", "ios"],
  ["Outlook for Windows", "outlook", "windows"],
  ["Outlook.com", "outlook", "outlook-com"],
  ["Apple Mail", "apple-mail", "macos"],
  ["Apple Mail for iOS", "apple-mail", "ios"],
  ["Yahoo Mail", "yahoo", "desktop-webmail"],
] as const;

let lacking: ReadonlyMap<string, readonly string[]> | undefined;

/** The major clients whose latest tested version has no support at all for a feature of caniemail.com. */
export function clientsLacking(slug: string): readonly string[] {
  lacking ??= load();
  return lacking.get(slug) ?? [];
}

function load(): Map<string, string[]> {
  const { data }: { data: Feature[] } = createRequire(import.meta.url)("caniemail/caniemail.json");
  const byVersion = new Intl.Collator("en", { numeric: true }).compare;
  const lacks = (versions: Record<string, string> = {}): boolean =>
    versions[Object.keys(versions).sort(byVersion).at(-1) ?? ""]?.startsWith("n") ?? false;
  return new Map(
    data.map(({ slug, stats }) => {
      const names = MAJOR_CLIENTS.filter(([, family, platform]) => lacks(stats[family]?.[platform])).map(
        ([name]): string => name,
      );
      // "Gmail" speaks for its apps too.
      return [slug, names.filter((name) => !names.some((other) => name.startsWith(`${other} for `)))];
    }),
  );
}
