import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, type SqliteDatabase, SqliteDialect, type SqliteStatement, sql } from "kysely";
import Libsql from "libsql";
import { LRUCache } from "lru-cache";
import { codeOf } from "../errors/errors.js";
import type { Database, Sql } from "./database.js";
import { StoreUnavailable } from "./store.js";

export interface SqliteOptions {
  readonly now?: (() => number) | undefined;
  /** How long to wait for another process's lock, in milliseconds. */
  readonly lockTimeout?: number | undefined;
  /**
   * For a command that may run beside a server. It leaves checkpoints to that server: before SQLite
   * 3.51.3, which libsql has not reached, one that races another process's commit can lose data.
   */
  readonly isGuest?: boolean | undefined;
}

interface Transaction {
  work(db: Sql): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** `path` may be `:memory:`. */
export class Sqlite implements Database {
  readonly kind = "sqlite";
  private readonly connection: Libsql.Database;
  private readonly db: Sql;
  private readonly waiting: Transaction[] = [];
  private writing: Promise<void> | undefined;
  private open: Promise<unknown> | undefined;
  private isTuned = false;

  constructor(
    path: string,
    private readonly options: SqliteOptions = {},
  ) {
    if (path !== ":memory:") {
      // Bodies hold reset links, so the file is its owner's alone. SQLite gives its log the same mode.
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, "", { flag: "a", mode: 0o600 });
    }
    this.connection = new Libsql(path);
    this.db = new Kysely({ dialect: new SqliteDialect({ database: cachingStatements(this.connection) }) });
  }

  now(): ReturnType<Database["now"]> {
    return sql`cast(${(this.options.now ?? Date.now)()} as bigint)`;
  }

  /** There is one connection, so a read waits out an open transaction rather than see its uncommitted rows. */
  async read<Result>(query: (db: Sql) => Promise<Result>): Promise<Result> {
    try {
      return await this.whenUnlocked(async () => {
        while (this.open) await this.open;
        return query(this.db);
      });
    } catch (error) {
      throw new StoreUnavailable(error);
    }
  }

  write<Result>(work: (db: Sql) => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ work, resolve, reject });
      this.writing ??= this.drain();
    });
  }

  writeOnce<Result>(work: (db: Sql) => Promise<Result>): Promise<Result> {
    return this.write(work);
  }

  async scrub(): Promise<boolean> {
    const { rows } = await this.read((db) =>
      sql<{ busy: number }>`pragma wal_checkpoint(truncate)`.execute(db),
    );
    return rows[0]?.busy === 0;
  }

  async close(): Promise<void> {
    if (this.isTuned && !this.options.isGuest) await this.scrub().catch(() => {});
    while (this.writing) await this.writing;
    if (this.connection.open) this.connection.close();
  }

  /** Group commit: the transactions of one turn of the event loop share one sync to disk. */
  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      await new Promise(setImmediate);
      let group: Transaction[] = [];
      try {
        const results = await this.whenUnlocked(() => {
          this.begin();
          group = this.waiting.splice(0);
          const running = this.commit(group);
          this.open = running.catch(() => {});
          return running;
        });
        for (const [index, { resolve }] of group.entries()) resolve(results[index]);
      } catch (error) {
        for (const { reject } of group.length > 0 ? group : this.waiting.splice(0))
          reject(new StoreUnavailable(error));
      }
    }
    this.writing = undefined;
  }

  private begin(): void {
    // Not before the first write, so that a database that is refused is left untouched.
    if (!this.isTuned) {
      // Each page is a system call, in the log and again at a checkpoint. Bodies fill these larger ones.
      this.connection.exec(`pragma page_size = 8192; pragma journal_mode = wal;
        pragma wal_autocheckpoint = ${this.options.isGuest ? 0 : 2000};
        pragma synchronous = full; pragma secure_delete = on; pragma journal_size_limit = 64000000`);
      this.isTuned = true;
    }
    this.connection.exec("begin immediate");
  }

  private async commit(group: readonly Transaction[]): Promise<unknown[]> {
    try {
      const results: unknown[] = [];
      for (const { work } of group) results.push(await work(this.db));
      this.connection.exec("commit");
      return results;
    } catch (error) {
      if (this.connection.inTransaction) this.connection.exec("rollback");
      // Wrapped, so that it is not taken for a lock and run again without its group.
      throw new Error((error as Error).message, { cause: error });
    } finally {
      this.open = undefined;
    }
  }

  /** SQLite's own busy timeout would wait with the event loop blocked. */
  private async whenUnlocked<Result>(attempt: () => Promise<Result>): Promise<Result> {
    const deadline = performance.now() + (this.options.lockTimeout ?? 3000);
    for (let pause = 1; ; pause = Math.min(pause * 2, 20)) {
      // libsql aborts the process when a closed connection is used.
      if (!this.connection.open) throw new Error("it has been closed");
      try {
        return await attempt();
      } catch (error) {
        if (!codeOf(error)?.startsWith("SQLITE_BUSY") || performance.now() > deadline) throw error;
        await sleep(pause * Math.random());
      }
    }
  }
}

function cachingStatements(connection: Libsql.Database): SqliteDatabase {
  const statements = new LRUCache<string, SqliteStatement>({ max: 500 });
  return {
    close: () => connection.close(),
    prepare(text) {
      const statement = statements.get(text) ?? (connection.prepare(text) as SqliteStatement);
      statements.set(text, statement);
      return statement;
    },
  };
}
