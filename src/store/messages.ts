import { sql } from "kysely";
import { chunks, type Database, storable } from "./database.js";
import { grouped } from "./grouped.js";
import { fromRow, recipientLabel, tagLabel, toBuffer } from "./message-rows.js";
import { applyAll, claimAll, submitAll } from "./message-writes.js";
import { PURGE_ROUND, purgeRound } from "./purge.js";
import type { Change, Due, MessageStore, Submission } from "./store.js";

const PRIORITIES = [0, 1, 2];

export function messageStore(database: Database): MessageStore {
  const now = (): ReturnType<Database["now"]> => database.now();
  const claim = grouped((group: readonly { id: string; lease: number }[]) =>
    database.write((db) => claimAll(db, now, group)),
  );
  const apply = grouped((group: readonly Change[]) => database.write((db) => applyAll(db, now, group)));
  let hasErased = false;

  return {
    submit: grouped((group: readonly Submission[]) => database.write((db) => submitAll(db, now, group))),

    claim: (id, lease) => claim({ id, lease }),

    async apply(change) {
      const { applied, erased } = await apply(change);
      hasErased ||= erased;
      return applied;
    },

    recall: (owner, key) =>
      database.read((db) =>
        db
          .selectFrom("idempotency")
          .select(["fingerprint", "answer"])
          .where("owner", "=", owner)
          .where("key", "=", key)
          .where("expires_at", ">", now())
          .executeTakeFirst(),
      ),

    async get(id) {
      const row = await database.read((db) =>
        db.selectFrom("messages").selectAll().where("id", "=", storable(id)).executeTakeFirst(),
      );
      return row && fromRow(row);
    },

    async raw(id) {
      const row = await database.read((db) =>
        db.selectFrom("bodies").select("raw").where("id", "=", storable(id)).executeTakeFirst(),
      );
      return row && toBuffer(row.raw);
    },

    async list({ status, template, templates, owner, to, tag, before, limit }) {
      const [leading, second] = [
        ...(to === undefined ? [] : [recipientLabel(to)]),
        ...(tag === undefined ? [] : [tagLabel(tag)]),
      ];
      const rows = await database.read((db) => {
        // With a label, its index gives the order. A cross join keeps SQLite from choosing otherwise.
        const id = sql.ref<string>(leading ? "labels.id" : "messages.id");
        const conditions = [
          leading && sql`labels.label = ${leading} and messages.id = labels.id`,
          second &&
            sql`exists (select 1 from labels other where other.label = ${second} and other.id = messages.id)`,
          status && sql`status = ${status}`,
          template !== undefined && sql`template = ${storable(template)}`,
          templates && sql`template in (${sql.join(["", ...templates])})`,
          owner && sql`owner = ${owner}`,
          before !== undefined && sql`${id} < ${storable(before)}`,
        ].filter(Boolean);
        return sql<Parameters<typeof fromRow>[0]>`
          select messages.* from ${sql.raw(leading ? "labels cross join messages" : "messages")}
          where ${sql.join([sql`true`, ...conditions], sql` and `)}
          order by ${id} desc limit ${limit}`.execute(db);
      });
      return rows.rows.map(fromRow);
    },

    renew: (held, lease) =>
      database.write(async (db) => {
        const kept: string[] = [];
        for (const chunk of chunks(held, 100)) {
          const rows = await db
            .updateTable("messages")
            .set({ due_at: sql`${now()} + ${lease}` })
            .where((it) => it.or(chunk.map(({ id, revision }) => it.and({ id, revision }))))
            .returning("id")
            .execute();
          kept.push(...rows.map(({ id }) => id));
        }
        return kept;
      }),

    due: (limit, overdue = 0) =>
      database.read(async (db) => {
        const found: Due[] = [];
        for (const priority of PRIORITIES) {
          const rows = await db
            .selectFrom("messages")
            .select(["id", "due_at"])
            .where("priority", "=", priority)
            .where("due_at", "<=", sql<number>`(select ${now()} - ${overdue})`)
            .orderBy("due_at")
            .orderBy("id")
            .limit(limit - found.length)
            .execute();
          found.push(...rows.map(({ id, due_at }) => ({ id, priority, dueAt: due_at ?? 0 })));
        }
        return found;
      }),

    async expired(limit) {
      const rows = await database.read((db) =>
        db
          .selectFrom("messages")
          .selectAll()
          .where("expires_at", "<=", now())
          .where(sql<boolean>`due_at is not null and (status <> 'sending' or due_at <= ${now()})`)
          .orderBy("expires_at")
          .limit(limit)
          .execute(),
      );
      return rows.map(fromRow);
    },

    async backlog() {
      const earliest = PRIORITIES.map(
        (priority) =>
          sql`select min(due_at) as due_at from messages where priority = ${sql.lit(priority)} and due_at is not null`,
      );
      const { rows } = await database.read((db) =>
        sql<{ waiting: number; wait: number | null }>`
          select (select count(*) from messages where due_at is not null) as waiting,
            ${now()} - (select min(due_at) from (${sql.join(earliest, sql` union all `)}) earliest) as wait`.execute(
          db,
        ),
      );
      return { waiting: rows[0]?.waiting ?? 0, oldestWait: Math.max(0, rows[0]?.wait ?? 0) };
    },

    async purge(ages) {
      const taken = await database.write((db) => purgeRound(db, now, ages));
      hasErased ||= taken > 0;
      if (taken === PURGE_ROUND) return true;
      if (hasErased) await database.scrub();
      hasErased = false;
      return false;
    },
  };
}
