import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { assertNotHalfCopied } from "./copy.js";
import type { Database } from "./database.js";
import { eventStore } from "./events.js";
import { grouped } from "./grouped.js";
import { keyStore } from "./keys.js";
import { messageStore } from "./messages.js";
import { migrate } from "./migrations.js";
import type { PostgresOptions } from "./postgres.js";
import { rateStore } from "./rates.js";
import type { SqliteOptions } from "./sqlite.js";
import { type Store, StoreUnavailable } from "./store.js";
import { suppressionStore } from "./suppressions.js";
import { templateStore } from "./templates.js";

export interface StoreOptions extends SqliteOptions, PostgresOptions {
  /** Where a relative path starts. */
  readonly root?: string | undefined;
}

/** Opens `postgres://…`, `file:path` or `file::memory:`, and brings its tables up to date. */
export async function openStore(url: string, options: StoreOptions = {}): Promise<Store> {
  const database = await openDatabase(url, options);
  try {
    await migrate(database);
    await assertNotHalfCopied(database);
  } catch (error) {
    await database.close();
    throw error;
  }
  return storeOn(database);
}

export async function openDatabase(url: string, options: StoreOptions = {}): Promise<Database> {
  try {
    if (!url.startsWith("file:")) return new (await import("./postgres.js")).Postgres(url, options);
    return new (await import("./sqlite.js")).Sqlite(sqlitePath(url, options.root), options);
  } catch (error) {
    throw new StoreUnavailable(error);
  }
}

export function sqlitePath(url: string, root = "."): string {
  const path = url.startsWith("file://") ? fileURLToPath(url) : url.slice("file:".length);
  return path === ":memory:" ? path : resolve(root, path);
}

function storeOn(database: Database): Store {
  const rates = rateStore(database);
  // A real write: a full disk or a lock lets every read through.
  const ping = grouped<undefined, void>(async () => {
    await rates.book("ping", 0, Number.MAX_SAFE_INTEGER);
    return [];
  });
  return {
    messages: messageStore(database),
    suppressions: suppressionStore(database),
    events: eventStore(database),
    keys: keyStore(database),
    templates: templateStore(database),
    rates,
    ping: () => ping(undefined),
    close: () => database.close(),
  };
}
