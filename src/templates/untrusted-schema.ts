import { createContext, Script } from "node:vm";
import { z } from "zod";
import { InputError, messageOf } from "../errors/errors.js";

const MAX_SCHEMA_BYTES = 64_000;
const TIME_LIMIT_MS = 200;

const context = createContext({ work: undefined });
const call = new Script("work()");

/** A JSON Schema from outside the project, as a zod schema. */
export function untrustedSchema(jsonSchema: object): z.ZodType {
  try {
    if (JSON.stringify(jsonSchema).length > MAX_SCHEMA_BYTES)
      throw new Error(`it is over ${MAX_SCHEMA_BYTES} bytes`);
    return withTimeLimit(() => {
      const schema = z.fromJSONSchema(jsonSchema as z.core.JSONSchema.JSONSchema, { registry: z.registry() });
      // Both throw for a schema that is nothing but a reference to itself.
      schema.safeParse({});
      z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
      return schema;
    });
  } catch (error) {
    throw new InputError("invalid_template", [
      { path: "schema", message: `cannot be used: ${messageOf(error).slice(0, 200)}` },
    ]);
  }
}

/**
 * Stops synchronous work that runs too long, such as a pattern that backtracks. `vm` is here only for
 * its watchdog, the one thing that can interrupt a regular expression; no outside code is run.
 */
export function withTimeLimit<Result>(work: () => Result): Result {
  context.work = work;
  try {
    return call.runInContext(context, { timeout: TIME_LIMIT_MS });
  } catch (error) {
    if (Object(error).code === "ERR_SCRIPT_EXECUTION_TIMEOUT")
      throw new Error(`it takes more than ${TIME_LIMIT_MS} ms to check`);
    throw error;
  } finally {
    context.work = undefined;
  }
}
