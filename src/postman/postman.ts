import type { Envelope } from "../mail/message.js";

/** A finished message, and who is still to get it. */
export interface Parcel {
  readonly id: string;
  readonly envelope: Envelope;
  readonly raw: Buffer;
}

/**
 * What is wrong with the relay, as opposed to the message or its recipient. All but `interrupted` would
 * befall any message, so delivery pauses and they use up no attempts.
 */
export type RelayFault = "unreachable" | "tls" | "login" | "interrupted";

export type Verdict = { readonly reply?: string | undefined } & (
  | { readonly result: "accepted" }
  | { readonly result: "deferred"; readonly fault?: RelayFault | undefined }
  | { readonly result: "refused"; readonly noSuchAddress?: boolean | undefined }
  /** The body was sent and no reply came, so the recipient may or may not have it. */
  | { readonly result: "unknown" }
);

export type Outcome = Verdict & { readonly address: string };

/** A relay that is being passed over. */
export interface RelayDown {
  /** Its place in the list, from 1. */
  readonly relay: number;
  readonly fault: RelayFault;
  readonly reply?: string | undefined;
}

/** Hands one message over. A failure is an outcome, not an exception. */
export interface Postman {
  /** Gives one outcome for each address of the envelope. It should stop when `signal` aborts. */
  send(parcel: Parcel, signal: AbortSignal): Promise<readonly Outcome[]>;
  /** How many parcels it can usefully be given at once. Default: 10. */
  readonly concurrency?: number;
  /** For a postman with several relays, whose outcomes do not show that one is down while another works. */
  onRelayDown?(listener: (down: RelayDown) => void): void;
  close?(): void | Promise<void>;
}

export const DEFAULT_CONCURRENCY = 10;

/** For an attempt whose signal aborted before anything was sent. */
export const NOT_BEGUN: Verdict = { result: "deferred", reply: "The attempt was stopped before it began" };

export function forEveryone({ envelope }: Parcel, verdict: Verdict): Outcome[] {
  return envelope.to.map((address) => ({ ...verdict, address }));
}

export function faultOf(outcome: Verdict): RelayFault | undefined {
  return outcome.result === "deferred" ? outcome.fault : undefined;
}

/** Whether the relay would have turned any message away. */
export function isOutage(outcome: Verdict): boolean {
  const fault = faultOf(outcome);
  return fault !== undefined && fault !== "interrupted";
}
