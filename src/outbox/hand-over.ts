import { messageOf } from "../errors/errors.js";
import { forEveryone, type Outcome, type Parcel, type Postman } from "../postman/postman.js";

const RESULTS = ["accepted", "deferred", "refused", "unknown"];

/** How long a postman has to say how far it got, once it has been told to stop. */
const LAST_WORD_MS = 100;

/**
 * Gives exactly one outcome for each recipient, whatever the postman does: a user's own may throw, hang
 * or leave someone out. Aborting `controller` ends the attempt.
 */
export function handOver(
  postman: Postman,
  parcel: Parcel,
  controller: AbortController,
  timeout: number,
): Promise<Outcome[]> {
  return new Promise((resolve) => {
    let timer = setTimeout(() => controller.abort(), timeout);
    const settle = (outcomes: Outcome[]): void => {
      clearTimeout(timer);
      resolve(outcomes);
    };
    controller.signal.onabort = () => {
      clearTimeout(timer);
      timer = setTimeout(
        settle,
        LAST_WORD_MS,
        forEveryone(parcel, { result: "unknown", reply: "The postman did not answer in time" }),
      );
    };
    const send = async (): Promise<Outcome[]> => {
      const given = await postman.send(parcel, controller.signal);
      return parcel.envelope.to.map((address) => {
        const outcome = Array.isArray(given)
          ? given.find((each) => each?.address === address && RESULTS.includes(each.result))
          : undefined;
        return outcome
          ? tidy(outcome)
          : { address, result: "unknown", reply: "The postman gave no outcome for this recipient" };
      });
    };
    send().then(settle, (error) =>
      settle(
        forEveryone(parcel, {
          result: "deferred",
          reply: `The postman threw: ${messageOf(error).slice(0, 500)}`,
        }),
      ),
    );
  });
}

/** Keeps only what an outcome is meant to hold, as it is going into the store. */
function tidy(outcome: Outcome): Outcome {
  const common = {
    address: outcome.address,
    reply: outcome.reply === undefined ? undefined : String(outcome.reply).slice(0, 500),
  };
  if (outcome.result === "deferred") return { ...common, result: "deferred", fault: outcome.fault };
  if (outcome.result === "refused")
    return { ...common, result: "refused", noSuchAddress: outcome.noSuchAddress === true };
  return { ...common, result: outcome.result };
}
