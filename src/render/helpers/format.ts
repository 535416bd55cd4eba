import { LRUCache } from "lru-cache";
import { BadArgument, type Named, type Region } from "./helper.js";

// Making a formatter costs fifty times as much as using one.
const dateFormats = new LRUCache<string, Intl.DateTimeFormat>({ max: 500 });
const numberFormats = new LRUCache<string, Intl.NumberFormat>({ max: 500 });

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
  const key = `${region.key} ${timeZone}${keyOf(options)}`;
  let format = dateFormats.get(key);
  if (!format) {
    const isPlain = Object.keys(options).every((name) => name === "timeZone");
    const style = isPlain ? ({ dateStyle: "long" } as const) : options;
    format = make(options, () => new Intl.DateTimeFormat(region.locales, { ...style, timeZone }));
    dateFormats.set(key, format);
  }
  return format.format(date);
}

export function formatNumber(value: unknown, options: Named, region: Region): string {
  if (value === undefined || value === null) return "";
  return numberFormat(region, keyOf(options), () => options).format(numeric(value));
}

export function formatMoney(amount: unknown, currency: unknown, options: Named, region: Region): string {
  if (amount === undefined || amount === null) return "";
  if (typeof currency !== "string" || !/^[a-z]{3}$/i.test(currency)) {
    throw new BadArgument(currency, "must be a currency's three-letter code, such as EUR");
  }
  const format = numberFormat(region, ` ${currency}${keyOf(options)}`, () => ({
    ...options,
    style: "currency",
    currency,
  }));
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

function numberFormat(region: Region, optionsKey: string, options: () => Named): Intl.NumberFormat {
  const key = region.key + optionsKey;
  let format = numberFormats.get(key);
  if (!format) {
    format = make(options(), () => new Intl.NumberFormat(region.locales, options()));
    numberFormats.set(key, format);
  }
  return format;
}

function make<Format>(options: Named, create: () => Format): Format {
  try {
    return create();
  } catch (error) {
    const { message } = error as Error;
    const culprit = Object.values(options).find((value) => message.includes(String(value)));
    throw new BadArgument(culprit, `is not a usable formatting option: ${message.slice(0, 200)}`);
  }
}

function keyOf(options: Named): string {
  let key = "";
  for (const name in options) key += `\n${name}=${options[name]}`;
  return key;
}
