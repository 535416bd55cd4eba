import { addressKey } from "../mail/address.js";
import { chunks, type Database, storable } from "./database.js";
import { grouped } from "./grouped.js";
import type { Suppression, SuppressionStore } from "./store.js";

const COLUMNS = ["address", "reason", "created_at as createdAt"] as const;

export function suppressionStore(database: Database): SuppressionStore {
  const keyOf = (address: string): string => storable(addressKey(address));
  return {
    among: grouped((group: readonly (readonly string[])[]) =>
      database.read(async (db) => {
        const keys = group.map((addresses) => addresses.map(keyOf));
        const found = new Map<string, Suppression>();
        for (const chunk of chunks([...new Set(keys.flat())])) {
          const rows = await db
            .selectFrom("suppressions")
            .select(COLUMNS)
            .where("address", "in", chunk)
            .execute();
          for (const row of rows) found.set(row.address, row);
        }
        return keys.map((each) => each.flatMap((key) => found.get(key) ?? []));
      }),
    ),

    list: (limit, after = "") =>
      database.read((db) =>
        db
          .selectFrom("suppressions")
          .select(COLUMNS)
          .where("address", ">", storable(after))
          .orderBy("address")
          .limit(limit)
          .execute(),
      ),

    put: (address, reason) =>
      database.write((db) =>
        db
          .insertInto("suppressions")
          .values({ address: keyOf(address), reason: storable(reason), created_at: database.now() })
          .onConflict((conflict) => conflict.column("address").doUpdateSet({ reason: storable(reason) }))
          .returning(COLUMNS)
          .executeTakeFirstOrThrow(),
      ),

    remove: (address) =>
      database.write(async (db) => {
        const rows = await db
          .deleteFrom("suppressions")
          .where("address", "=", keyOf(address))
          .returning("address")
          .execute();
        return rows.length > 0;
      }),
  };
}
