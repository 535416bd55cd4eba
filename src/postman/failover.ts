import { PostwrightError } from "../errors/errors.js";
import { outcomesOf } from "./outcomes.js";
import {
  DEFAULT_CONCURRENCY,
  faultOf,
  isOutage,
  type Outcome,
  type Postman,
  type RelayDown,
} from "./postman.js";

export interface FailoverOptions {
  /** How long a relay that is down goes to the back of the line, in milliseconds. Default: 30 seconds. */
  readonly rest?: number;
  readonly now?: () => number;
}

/**
 * Tries postmen in order. A recipient moves on only when the relay was at fault: never after a refusal,
 * which the next relay would repeat, and never after an unknown outcome, which could mean a second copy.
 */
export function failoverPostman(postmen: readonly Postman[], options: FailoverOptions = {}): Postman {
  const [first] = postmen;
  if (!first) throw new PostwrightError("invalid_postman", "Failover needs at least one postman.");
  const { rest = 30_000, now = Date.now } = options;
  const restingUntil = new Map<Postman, number>();
  const isResting = (postman: Postman): boolean => (restingUntil.get(postman) ?? 0) > now();
  let report: (down: RelayDown) => void = () => {};

  const noteHealth = (postman: Postman, outcomes: readonly Outcome[]): void => {
    const outage = outcomes.find(isOutage);
    const fault = outage && faultOf(outage);
    if (fault && !isResting(postman))
      report({ relay: postmen.indexOf(postman) + 1, fault, reply: outage.reply });
    restingUntil.set(postman, fault ? now() + rest : 0);
  };

  return {
    concurrency: first.concurrency ?? DEFAULT_CONCURRENCY,
    async send(parcel, signal) {
      const outcomes = new Map<string, Outcome>();
      let to = parcel.envelope.to;
      for (const postman of postmen.toSorted((a, b) => Number(isResting(a)) - Number(isResting(b)))) {
        const latest = await outcomesOf(postman, { ...parcel, envelope: { ...parcel.envelope, to } }, signal);
        noteHealth(postman, latest);
        // It is an outage only when every relay has one.
        for (const outcome of latest)
          if (!isOutage(outcome) || !outcomes.has(outcome.address)) outcomes.set(outcome.address, outcome);
        to = latest.filter((outcome) => faultOf(outcome) !== undefined).map(({ address }) => address);
        if (to.length === 0 || signal?.aborted) break;
      }
      return [...outcomes.values()];
    },
    onRelayDown(listener) {
      report = listener;
    },
    async close() {
      await Promise.all(postmen.map((postman) => postman.close?.()));
    },
  };
}
