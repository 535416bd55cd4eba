import { z } from "zod";
import { InputError } from "../errors/errors.js";
import { fieldErrors } from "../errors/field-errors.js";

const isoDate = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

/** Validates a model. JSON has no dates, so an ISO 8601 string is taken where the schema wants a `Date`. */
export async function parseModel(schema: z.ZodType, model: unknown, path = "model"): Promise<unknown> {
  let result = await parse(schema, model);
  const datePaths = wantedDates(result.error?.issues ?? []);
  if (datePaths.length > 0) {
    const revived = { model: structuredClone(model) };
    for (const datePath of datePaths) reviveDate(revived, ["model", ...datePath]);
    result = await parse(schema, revived.model);
  }
  if (result.success) return result.data;
  throw new InputError("invalid_model", fieldErrors(result.error.issues, path));
}

/** The JSON that a caller sends: fields with defaults are optional, and a date is a string. */
export function jsonSchemaOf(schema: z.ZodType): Record<string, unknown> {
  return z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      if (zodSchema._zod.def.type === "date")
        Object.assign(jsonSchema, { type: "string", format: "date-time" });
    },
  });
}

function parse(
  schema: z.ZodType,
  model: unknown,
): z.ZodSafeParseResult<unknown> | Promise<z.ZodSafeParseResult<unknown>> {
  // zod's synchronous route is several times faster, and throws only when it meets an async check.
  try {
    return schema.safeParse(model);
  } catch {
    return schema.safeParseAsync(model);
  }
}

function wantedDates(issues: readonly z.core.$ZodIssue[]): PropertyKey[][] {
  return issues.flatMap((issue) => {
    if (issue.code === "invalid_union")
      return wantedDates(issue.errors.flat()).map((path) => [...issue.path, ...path]);
    return issue.code === "invalid_type" && issue.expected === "date" ? [issue.path] : [];
  });
}

function reviveDate(holder: unknown, [key, ...rest]: readonly PropertyKey[]): void {
  if (typeof holder !== "object" || holder === null || key === undefined || !Object.hasOwn(holder, key))
    return;
  const value: unknown = Reflect.get(holder, key);
  if (rest.length > 0) reviveDate(value, rest);
  else if (isoDate.safeParse(value).success) Reflect.set(holder, key, new Date(value as string));
}
