import { expect, it, onTestFinished, vi } from "vitest";
import { Breaker } from "../../src/outbox/breaker.js";

/** A breaker that has just tripped, with ten attempts waiting. Each finds the next of `findings`, or "up". */
async function tripped(...findings: (string | undefined)[]) {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => void vi.useRealTimers());
  const changes: boolean[] = [];
  const times: number[] = [];
  const breaker = new Breaker({ first: 1000, longest: 4000 }, (isUp) => changes.push(isUp));
  await Promise.all([1, 2, 3].map(() => breaker.pass(async () => "down")));
  const attempt = async () => {
    times.push(Date.now() / 1000);
    return findings.length > 0 ? findings.shift() : "up";
  };
  return {
    breaker,
    changes,
    times,
    waiting: Promise.all(Array.from({ length: 10 }, () => breaker.pass(attempt))),
  };
}

it("probes with one attempt at a time, doubles the pause up to its limit, and then lets the rest go", async () => {
  const { changes, times } = await tripped("down", "down", "down");
  await vi.advanceTimersByTimeAsync(60_000);
  expect(times).toEqual([1, 3, 7, ...Array(7).fill(11)]);
  expect(changes).toEqual([false, true]);
});

it("passes the probe on at once when its message needed no attempt", async () => {
  const { times } = await tripped(undefined, undefined, "down");
  await vi.advanceTimersByTimeAsync(2000);
  expect(times).toEqual([1, 1, 1]);
});

it("lets the waiting attempts go unmade when it is stopped", async () => {
  const { breaker, times, waiting } = await tripped();
  breaker.stop();
  await waiting;
  expect(times).toEqual([]);
});
