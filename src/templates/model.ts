import { z } from "zod";
import { InputError, messageOf } from "../errors/errors.js";
import { fieldErrors, parseContext } from "../errors/field-errors.js";
import { withTimeLimit } from "./untrusted-schema.js";

const isoDate = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

export interface ParseOptions {
  /** What errors' paths start with. Default: `model`. */
  readonly path?: string;
  /** For a schema from outside the project, whose patterns may run for ever. */
  readonly isUntrusted?: boolean;
}

/** Validates a model. JSON has no dates, so an ISO 8601 string is taken where the schema wants a `Date`. */
export async function parseModel(
  schema: z.ZodType,
  model: unknown,
  options: ParseOptions = {},
): Promise<unknown> {
  const { path = "model", isUntrusted } = options;
  const context = parseContext(model);
  const parse = isUntrusted ? parseUntrusted : parseTrusted;
  let result = await parse(schema, model, context);
  if (wantedDates(result.error?.issues ?? []).length > 0) {
    const revived = { model: structuredClone(model) };
    const { error } = context ? await parse(schema, model, undefined) : result;
    for (const datePath of wantedDates(error?.issues ?? [])) reviveDate(revived, ["model", ...datePath]);
    result = await parse(schema, revived.model, context);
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

type Parsed = z.ZodSafeParseResult<unknown>;

function parseTrusted(
  schema: z.ZodType,
  model: unknown,
  context: object | undefined,
): Parsed | Promise<Parsed> {
  // zod's synchronous route is several times faster, and throws when it meets an async check.
  try {
    return schema.safeParse(model, context);
  } catch {
    return schema.safeParseAsync(model, context);
  }
}

function parseUntrusted(schema: z.ZodType, model: unknown, context: object | undefined): Parsed {
  try {
    return withTimeLimit(() => schema.safeParse(model, context));
  } catch (error) {
    const message = `could not be checked against the template's schema: ${messageOf(error)}`;
    throw new InputError("invalid_model", [{ path: "model", message }]);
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
