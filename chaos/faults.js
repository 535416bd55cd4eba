import { setTimeout as sleep } from "node:timers/promises";
import { wipeQueue } from "../scripts/postgres.js";

// `strike` resolves when all is running again. `nodesHit` is how many nodes' attempts it may cut off.

export const kill = {
  name: "kills",
  nodesHit: () => 1,
  async strike({ victim }) {
    await victim.kill();
    await victim.start();
  },
};

const freeze = {
  name: "freezes",
  nodesHit: () => 1,
  async strike({ victim, lease }) {
    victim.signal("SIGSTOP");
    await sleep(2 * lease);
    victim.signal("SIGCONT");
  },
};

const restartDatabase = {
  name: "PostgreSQL crashes",
  nodesHit: (nodes) => nodes.length,
  async strike({ postgres, lease }) {
    await postgres.stop({ crash: true });
    await sleep(lease);
    await postgres.start();
  },
};

const wipe = {
  name: "queue wipes",
  nodesHit: () => 0,
  strike: ({ databaseUrl }) => wipeQueue(databaseUrl),
};

/** Taken in turn. */
export const CLUSTER_FAULTS = [kill, freeze, restartDatabase, wipe, kill];
