import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, onTestFinished } from "vitest";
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
async function findChrome() {
  const named = process.env.CHROME_PATH ?? INSTALLED.find((path) => existsSync(path));
  if (named && named !== "bundled") return { executablePath: named };
  if (process.platform !== "linux" || process.arch !== "x64")
    throw new Error("The browser tests found no Chrome. Install it, or set CHROME_PATH.");

  // Its own arguments are not used: they turn off the web security that these tests are about.
  const { default: bundled, inflate } = await import("@sparticuz/chromium");
  const [executablePath, libraries] = await Promise.all([
    bundled.executablePath(),
    inflate(join(REPO, "node_modules/@sparticuz/chromium/bin/al2023.tar.br")),
  ]);
  const env = { LD_LIBRARY_PATH: join(libraries, "lib"), FONTCONFIG_PATH: join(tmpdir(), "fonts") };
  return { executablePath, env: { ...process.env, ...env } };
}

/** Call at the top of a test file. Its tests share one browser, and each page has storage of its own. */
export function useBrowser() {
  let launching: Promise<Browser> | undefined;
  afterAll(async () => (await launching)?.close());

  return async function openPage(url: string, options: Parameters<Browser["newContext"]>[0] = {}) {
    launching ??= findChrome().then((chrome) =>
      chromium.launch({ ...chrome, args: [...OFFLINE, "--disable-gpu"] }),
    );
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
