import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { projectOf } from "../lib/folders.js";
import { interleave, ratio, table, target } from "../lib/measure.js";
import { startPostwright } from "../lib/services.js";

const LOAD = `
  const { createRenderer } = await import(${JSON.stringify(new URL("../../dist/index.js", import.meta.url))});
  const start = performance.now();
  const names = (await createRenderer({ root: process.argv[1] })).names();
  const ms = performance.now() - start;
  const { peakMegabytes } = await import(${JSON.stringify(new URL("../lib/memory.js", import.meta.url))});
  console.log(JSON.stringify({ ms, emails: names.length, megabytes: peakMegabytes(process.pid) }));`;

/** Each load is a new process, with no cache of compiled TypeScript. */
export async function load() {
  let megabytes = 0;
  const loading = (emails) => {
    const root = projectOf(emails);
    return () => {
      const env = { ...process.env, JITI_FS_CACHE: "false" };
      const result = JSON.parse(
        execFileSync(process.execPath, ["--input-type=module", "-e", LOAD, root], { env }),
      );
      assert.equal(result.emails, emails);
      megabytes = Math.max(megabytes, result.megabytes);
      return result.ms;
    };
  };
  const figures = await interleave({ "20 emails": loading(20), "200 emails": loading(200) }, 3, 0);
  table("Loading and checking a project", figures);
  target("200 emails against 20", ratio(figures["200 emails"], figures["20 emails"]), { atMost: 10 });
  const limit = { atMost: 300, unit: "megabytes" };
  target("peak memory as a library", megabytes, limit);
  const service = await startPostwright(
    { POSTMAN: "fake", JITI_FS_CACHE: "false" },
    ["serve"],
    projectOf(200),
  );
  target("peak memory under serve", service.peakMegabytes(), limit);
  await service.stop();
}
