import type { z } from "zod";
import type { FieldError } from "./errors.js";

/** zod's issues as dotted paths under `prefix`, with one entry for each unknown field. */
export function fieldErrors(issues: readonly z.core.$ZodIssue[], ...prefix: PropertyKey[]): FieldError[] {
  return issues.flatMap((issue) => {
    const path = [...prefix, ...issue.path].map(String);
    if (issue.code !== "unrecognized_keys") return { path: path.join("."), message: issue.message };
    return issue.keys.map((key) => ({ path: [...path, key].join("."), message: "Unknown field" }));
  });
}
