import { Worker } from "node:worker_threads";
import { codeOf, PostwrightError, type Problem, TemplateError } from "../../errors/errors.js";
import { tooLarge } from "../limits.js";
import type { ShapeOptions } from "./compile.js";
import { type Draft, RefusedValue } from "./draft.js";
import type { Shape } from "./shape.js";
import type { Lessons } from "./trace.js";

export interface Order {
  readonly draft: Draft;
  readonly extension: string;
  readonly options: Omit<ShapeOptions, "engine">;
}

/** An error loses its class between threads, so it crosses as its fields. */
export type Answer =
  | { readonly shape: Shape | undefined; readonly lessons: Lessons }
  | { readonly problems: readonly Problem[] }
  | Pick<RefusedValue, "site" | "value" | "reason">
  | { readonly code: string; readonly message: string };

/** The built file, whether this module is run from `src/` or from `dist/`. */
const SCRIPT = new URL("../../../dist/render/shape/thread-main.js", import.meta.url);
const IDLE_MS = 30_000;

let worker: Worker | undefined;
let idleTimer: NodeJS.Timeout | undefined;
let turn: Promise<unknown> = Promise.resolve();

/**
 * `compileShape` on another thread, one order at a time. Gives `"unavailable"` where no thread can be
 * started, as when a bundler has left the script behind.
 */
export async function compileOnThread(
  draft: Draft,
  { engine, ...options }: ShapeOptions,
): Promise<Shape | undefined | "unavailable"> {
  const asking = turn.then(() => ask({ draft, extension: engine.extension, options }));
  turn = asking.catch(() => {});
  const answer = await asking.catch((error) => {
    if (codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY") throw tooLarge(options.limit);
  });
  if (answer === undefined) return "unavailable";
  if ("problems" in answer) throw new TemplateError(answer.problems);
  if ("site" in answer) throw new RefusedValue(answer.site, answer.value, answer.reason);
  if ("code" in answer) throw new PostwrightError(answer.code, answer.message);
  for (const site of answer.lessons.pinned) options.lessons.pinned.add(site);
  for (const site of answer.lessons.unfolded) options.lessons.unfolded.add(site);
  return answer.shape;
}

async function ask(order: Order): Promise<Answer> {
  clearTimeout(idleTimer);
  worker ??= new Worker(SCRIPT, { execArgv: [] });
  const thread = worker;
  const dismiss = (): void => {
    worker = undefined;
    void thread.terminate();
  };
  try {
    // A listener for messages keeps the process alive, so there is one only while an answer is due.
    const answer = await new Promise<Answer>((resolve, reject) => {
      thread.removeAllListeners("error").once("message", resolve).on("error", reject).ref();
      thread.postMessage(order);
    });
    thread.unref();
    idleTimer = setTimeout(dismiss, IDLE_MS).unref();
    return answer;
  } catch (error) {
    dismiss();
    throw error;
  }
}
