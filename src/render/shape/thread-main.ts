import { parentPort } from "node:worker_threads";
import { codeOf, messageOf, TemplateError } from "../../errors/errors.js";
import { htmlEngine } from "../engines/html.js";
import { mjmlEngine } from "../engines/mjml.js";
import { compileHere } from "./compile.js";
import { RefusedValue } from "./draft.js";
import type { Answer, Order } from "./thread.js";

async function answer({ draft, extension, options }: Order): Promise<Answer> {
  try {
    const engine = extension === "html" ? htmlEngine : mjmlEngine();
    return { shape: await compileHere(draft, { ...options, engine }), lessons: options.lessons };
  } catch (error) {
    if (error instanceof TemplateError) return { problems: error.problems };
    if (error instanceof RefusedValue) return { site: error.site, value: error.value, reason: error.reason };
    return { code: codeOf(error) ?? "internal_error", message: messageOf(error) };
  }
}

parentPort?.on("message", async (order: Order) => parentPort?.postMessage(await answer(order)));
