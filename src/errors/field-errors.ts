import type { z } from "zod";
import { type FieldError, InputError, MAX_FIELD_ERRORS } from "./errors.js";

const LARGE_INPUT = 5000;

/** Parses a caller's input, or throws an `InputError` with every wrong path. */
export function parseInput<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input, parseContext(input));
  if (result.success) return result.data;
  throw new InputError("invalid_request", fieldErrors(result.error.issues));
}

/**
 * zod makes an issue for every wrong item, which for a very large input takes seconds and hundreds of
 * megabytes. There it is told to stop at the first, as its own `validate` does.
 */
export function parseContext(input: unknown): object | undefined {
  let budget = LARGE_INPUT;
  const isLarge = (value: unknown): boolean => {
    if (--budget < 0) return true;
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
    return (Array.isArray(value) ? value : Object.values(value)).some(isLarge);
  };
  return isLarge(input) ? { abortEarly: true } : undefined;
}

/** zod's issues as dotted paths under `prefix`, with one entry for each unknown field. */
export function fieldErrors(issues: readonly z.core.$ZodIssue[], ...prefix: PropertyKey[]): FieldError[] {
  const enough = MAX_FIELD_ERRORS + 1;
  return issues.slice(0, enough).flatMap((issue) => {
    const path = [...prefix, ...issue.path].map((key) => String(key).slice(0, 200));
    if (issue.code !== "unrecognized_keys") return { path: path.join("."), message: issue.message };
    return issue.keys
      .slice(0, enough)
      .map((key) => ({ path: [...path, key.slice(0, 200)].join("."), message: "Unknown field" }));
  });
}
