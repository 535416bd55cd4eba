import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { brotliDecompressSync } from "node:zlib";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, onTestFinished, vi } from "vitest";
import { REPO } from "./folders.js";

const INSTALLED = [
  "/usr/bin/google-chrome",
  "/usr/bin/chromium",
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe",
];

/** The browser can resolve no name, and makes no request of its own accord. */
const OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-domain-reliability",
  "--no-pings",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** `CHROME_PATH`, or an installed Chrome, or the one from npm. `CHROME_PATH=bundled` asks for the last. */
function findChrome() {
  const named = process.env.CHROME_PATH ?? INSTALLED.find((path) => existsSync(path));
  if (named && named !== "bundled") return { executablePath: named };
  if (process.platform !== "linux" || process.arch !== "x64")
    throw new Error("The browser tests found no Chrome. Install it, or set CHROME_PATH.");

  // The package's own arguments are not used: they turn off the web security that these tests are about.
  const folder = unpackChromium();
  const env = { ...process.env, LD_LIBRARY_PATH: join(folder, "al2023/lib"), FONTCONFIG_PATH: folder };
  return { executablePath: join(folder, "chromium"), env };
}

/** With the system libraries and the font that it needs. Moved into place whole, as test files run at once. */
function unpackChromium() {
  const home = join(REPO, "node_modules/@sparticuz/chromium");
  const { version } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  const cache = join(REPO, "node_modules/.cache");
  const folder = join(cache, `chromium-${version}`);
  if (existsSync(folder)) return folder;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(join(cache, "unpacking-"));
  const unpacked = (name) => brotliDecompressSync(readFileSync(join(home, "bin", name)));
  writeFileSync(join(draft, "chromium"), unpacked("chromium.br"), { mode: 0o755 });
  for (const [archive, into] of [
    ["al2023", "al2023"],
    ["fonts", "fonts"],
    ["swiftshader", "."],
  ]) {
    mkdirSync(join(draft, into), { recursive: true });
    execFileSync("tar", ["-x", "--no-same-owner", "-C", join(draft, into)], {
      input: unpacked(`${archive}.tar.br`),
    });
  }
  writeFileSync(
    join(draft, "fonts.conf"),
    `<fontconfig><dir>${folder}/fonts</dir><cachedir>${folder}/font-cache</cachedir></fontconfig>`,
  );
  try {
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true });
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** Call at the top of a test file. Its tests share one browser, and each page has storage of its own. */
export function useBrowser() {
  vi.setConfig({ testTimeout: 180_000 });
  let launching: Promise<Browser> | undefined;
  afterAll(async () => (await launching)?.close());

  return async function openPage(url: string, options: Parameters<Browser["newContext"]>[0] = {}) {
    launching ??= chromium.launch({ ...findChrome(), args: [...OFFLINE, "--disable-gpu"] });
    const context = await (await launching).newContext({
      viewport: { width: 1440, height: 900 },
      ...options,
    });
    onTestFinished(() => context.close());
    const requests: string[] = [];
    const errors: string[] = [];
    context.on("request", (request) => requests.push(request.url()));
    const page = await context.newPage();
    page.on("pageerror", (error) => errors.push(error.message));
    await page.goto(url);
    return { page, requests, errors };
  };
}

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** What axe rates serious or critical. Frames are left out, as no script can run in them. */
export async function seriousFaults(page: Page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(AXE);
  const { violations } = await page.evaluate("axe.run({ iframes: false, resultTypes: ['violations'] })");
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id}: ${target}`));
}
