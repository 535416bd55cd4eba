import { sql } from "kysely";
import { type Database, type Sql, storable } from "./database.js";
import type { TemplateStore, TemplateVersion } from "./store.js";

/** A removed template keeps its rows with no content, so that its version numbers stay used. */
export function templateStore(database: Database): TemplateStore {
  const live = (db: Sql, name: string) =>
    db.selectFrom("templates").where("name", "=", storable(name)).where("content", "is not", null);
  const versions = (db: Sql, name: string) =>
    live(db, name)
      .select(["name", "version", "content", "created_at as createdAt"])
      .$castTo<TemplateVersion>();
  // A caller's number may be too large for the column's type.
  const isVersion = (version: number | undefined) =>
    sql<boolean>`version = cast(${version} as double precision)`;

  return {
    async add(given, content) {
      const name = storable(given);
      // Two nodes may pick one number. The one that loses picks again.
      for (;;) {
        const version = sql<number>`(select coalesce(max(version), 0) + 1 from templates where name = ${name})`;
        const row = await database.write((db) =>
          db
            .insertInto("templates")
            .values({ name, version, content, created_at: database.now() })
            .onConflict((conflict) => conflict.doNothing())
            .returning(["version", "created_at as createdAt"])
            .executeTakeFirst(),
        );
        if (row) return { name, content, ...row };
      }
    },

    async resolve(name, version) {
      const row = await database.read((db) =>
        live(db, name)
          .select("version")
          .$if(version !== undefined, (query) => query.where(isVersion(version)))
          .orderBy("version", "desc")
          .limit(1)
          .executeTakeFirst(),
      );
      return row?.version;
    },

    get: (name, version) =>
      database.read((db) => versions(db, name).where(isVersion(version)).executeTakeFirst()),

    versions: (name) => database.read((db) => versions(db, name).orderBy("version", "desc").execute()),

    async names() {
      const rows = await database.read((db) =>
        db
          .selectFrom("templates")
          .select("name")
          .distinct()
          .where("content", "is not", null)
          .orderBy("name")
          .execute(),
      );
      return rows.map(({ name }) => name);
    },

    remove: (name) =>
      database.write(async (db) => {
        const rows = await db
          .updateTable("templates")
          .set({ content: null })
          .where("name", "=", storable(name))
          .where("content", "is not", null)
          .returning("version")
          .execute();
        return rows.length > 0;
      }),
  };
}
