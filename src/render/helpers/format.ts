import { BadArgument, type Named, type Region } from "./helper.js";

const MAX_FORMATS = 32;

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/;

/** A date with no offset, such as `2026-03-01`, is a day on a calendar and is never shifted to a zone. */
export function formatDate(value: unknown, options: Named, region: Region): string {
  if (value === undefined || value === null) return "";
  const [, day, time = "00:00", offset] = typeof value === "string" ? (ISO_DATE.exec(value) ?? []) : [];
  const isInstant = value instanceof Date || typeof value === "number";
  const date = new Date(isInstant ? value : `${day}T${time}${offset ?? "Z"}`);
  if (Number.isNaN(date.getTime()))
    throw new BadArgument(value, "must be a date, such as 2026-03-01T09:30:00Z");

  const timeZone = isInstant || offset ? String(options.timeZone ?? region.timeZone) : "UTC";
  const format = cached(region, `@${timeZone}`, options, () => {
    const isPlain = Object.keys(options).every((name) => name === "timeZone");
    return new Intl.DateTimeFormat(region.locales, {
      ...(isPlain ? { dateStyle: "long" } : options),
      timeZone,
    });
  });
  return format.format(date);
}

export function formatNumber(value: unknown, options: Named, region: Region): string {
  if (value === undefined || value === null) return "";
  return cached(region, "#", options, () => new Intl.NumberFormat(region.locales, options)).format(
    numeric(value),
  );
}

export function formatMoney(amount: unknown, currency: unknown, options: Named, region: Region): string {
  if (amount === undefined || amount === null) return "";
  if (typeof currency !== "string" || !/^[a-z]{3}$/i.test(currency)) {
    throw new BadArgument(currency, "must be a currency's three-letter code, such as EUR");
  }
  const format = cached(
    region,
    currency,
    options,
    () => new Intl.NumberFormat(region.locales, { ...options, style: "currency", currency }),
  );
  const value = numeric(amount);
  if (!options.minor) return format.format(value);
  const digits = minorDigits(currency.toUpperCase());
  return format.format(
    typeof value === "number" ? value / 10 ** digits : (`${value}e-${digits}` as `${number}`),
  );
}

/** By ISO 4217. The digits that `Intl` shows follow custom instead, and differ for a dozen currencies. */
function minorDigits(currency: string): number {
  if ("BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF".includes(currency)) return 0;
  if ("BHD IQD JOD KWD LYD OMR TND".includes(currency)) return 3;
  return "CLF UYW".includes(currency) ? 4 : 2;
}

/** Decimal strings stay strings, which `Intl` formats exactly. */
function numeric(value: unknown): number | bigint | `${number}` {
  if (typeof value === "bigint" || (typeof value === "number" && Number.isFinite(value))) return value;
  if (typeof value === "string" && /^-?\d{1,100}(\.\d{1,100})?$/.test(value)) return value as `${number}`;
  throw new BadArgument(value, "must be a number");
}

/** Making a formatter costs fifty times as much as using one. `kind` is @ and a time zone, a currency, or # for numbers. */
function cached<Format extends Intl.DateTimeFormat | Intl.NumberFormat>(
  region: Region,
  kind: string,
  options: Named,
  create: () => Format,
): Format {
  let key = kind;
  for (const name in options) key += `\n${name}=${options[name]}`;
  const known = region.formats.get(key);
  if (known) return known as Format;
  try {
    const format = create();
    if (region.formats.size === MAX_FORMATS) region.formats.clear();
    region.formats.set(key, format);
    return format;
  } catch (error) {
    const { message } = error as Error;
    const culprit = Object.values(options).find((value) => message.includes(String(value)));
    throw new BadArgument(culprit, `is not a usable formatting option: ${message.slice(0, 200)}`);
  }
}
