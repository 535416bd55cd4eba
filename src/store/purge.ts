import { sql } from "kysely";
import { chunks, type Database, type Sql } from "./database.js";
import { fromRow, labelsOf } from "./message-rows.js";

/** Small, so that a purge never holds up the writes that callers are waiting for. */
export const PURGE_ROUND = 200;

/** Gives the largest number of rows that it took from any one table. */
export async function purgeRound(
  db: Sql,
  now: Database["now"],
  ages: { bodies: number; messages: number },
): Promise<number> {
  const finished = (hasBody: number, age: number) =>
    db
      .selectFrom("messages")
      .select("id")
      .where("has_body", "=", hasBody)
      .where("finished_at", "<=", sql<number>`${now()} - ${age}`)
      .limit(PURGE_ROUND);

  // The new revision stops a retry that has just seen the body.
  const emptied = await db
    .updateTable("messages")
    .set({ has_body: 0, revision: sql`revision + 1` })
    .where("id", "in", finished(1, Math.min(ages.bodies, ages.messages)))
    .where(sql<boolean>`due_at is null`)
    .returning("id")
    .execute();
  if (emptied.length > 0)
    await db
      .deleteFrom("bodies")
      .where(
        "id",
        "in",
        emptied.map(({ id }) => id),
      )
      .execute();

  const removed = await db
    .deleteFrom("messages")
    .where("id", "in", finished(0, ages.messages))
    .returningAll()
    .execute();
  for (const chunk of chunks(removed.map(fromRow).flatMap(labelsOf), 100)) {
    await db
      .deleteFrom("labels")
      .where((it) => it.or(chunk.map((label) => it.and(label))))
      .execute();
  }

  const forgotten = await sql`
    delete from idempotency where expires_at <= ${now()} and (owner, key) in
      (select owner, key from idempotency where expires_at <= ${now()} limit ${sql.lit(PURGE_ROUND)})
    returning 1`.execute(db);
  return Math.max(emptied.length, removed.length, forgotten.rows.length);
}
