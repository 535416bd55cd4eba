import { expect, it } from "vitest";
import { matchSnapshots } from "../../src/testing/index.js";
import { REPO } from "../support/folders.js";

// To accept a change: UPDATE_SNAPSHOTS=1 npx vitest run test/emails
it("renders every starter email as its snapshots have it", async () => {
  const report = await matchSnapshots({ root: REPO, directory: "test/emails/snapshots", ci: true });
  expect(report.withoutSamples).toEqual([]);
});
