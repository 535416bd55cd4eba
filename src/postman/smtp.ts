import { setTimeout as sleep } from "node:timers/promises";
import { failoverPostman } from "./failover.js";
import { faultOf, forEveryone, type Outcome, type Parcel, type Postman } from "./postman.js";
import { SmtpSession } from "./smtp-session.js";
import { parseSmtpUrl, type Relay } from "./smtp-url.js";

/** Books the next free moment at this rate, and gives the milliseconds until then. */
export type Pacer = (key: string, perSecond: number) => Promise<number>;

export interface SmtpOptions {
  /** `smtp://` or `smtps://`. Several, separated by spaces, fail over in order. */
  readonly url: string;
  /** A certificate authority to trust in place of the system's, in PEM form. */
  readonly ca?: string | undefined;
  /** For a rate that several processes share. Default: one for this postman alone. */
  readonly pacer?: Pacer | undefined;
}

const IDLE_MS = 5000;

export function smtpPostman(options: string | SmtpOptions): Postman {
  const {
    url,
    ca,
    pacer = localPacer(),
  } = typeof options === "string" ? ({ url: options } as SmtpOptions) : options;
  const pools = url
    .trim()
    .split(/\s+/)
    .map((each) => new SmtpPool(parseSmtpUrl(each), ca, pacer));
  return pools.length === 1 && pools[0] ? pools[0] : failoverPostman(pools);
}

/** Keeps up to `connections` sessions with one relay. */
class SmtpPool implements Postman {
  readonly concurrency: number;
  private readonly idle: SmtpSession[] = [];
  private readonly waiting: (() => void)[] = [];
  private busy = 0;
  private readonly idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();

  constructor(
    private readonly relay: Relay,
    private readonly ca: string | undefined,
    private readonly pacer: Pacer,
  ) {
    // At a low rate, more would only wait here, ahead of an urgent message that comes later.
    this.concurrency = Math.min(relay.connections, Math.ceil(relay.rate ?? Number.POSITIVE_INFINITY));
  }

  async send(parcel: Parcel, signal?: AbortSignal): Promise<Outcome[]> {
    const { host, port, login, rate, connections } = this.relay;
    if (this.busy < connections) this.busy++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      if (rate)
        await sleep(await this.pacer(`relay ${login?.user ?? ""}@${host}:${port}`, rate), undefined, {
          signal,
        }).catch(() => {});
      const reused = this.takeIdle();
      const outcomes = await this.sendOn(reused, parcel, signal);
      // A server may drop a connection that has been idle or has carried its quota. That is no attempt.
      const wasStale =
        reused && !reused.isOpen && outcomes.every((outcome) => faultOf(outcome) === "interrupted");
      return wasStale ? await this.sendOn(undefined, parcel, signal) : outcomes;
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.busy--;
    }
  }

  /** Hangs up the idle sessions. The pool can still be used afterwards. */
  close(): void {
    for (const session of this.idle.splice(0)) session.quit();
  }

  private takeIdle(): SmtpSession | undefined {
    for (let session = this.idle.pop(); session; session = this.idle.pop())
      if (session.isOpen) return session;
    return undefined;
  }

  private async sendOn(
    reused: SmtpSession | undefined,
    parcel: Parcel,
    signal: AbortSignal | undefined,
  ): Promise<Outcome[]> {
    if (signal?.aborted) {
      reused?.quit();
      return forEveryone(parcel, { result: "deferred", reply: "The attempt was stopped before it began" });
    }
    const session = reused ?? new SmtpSession(this.relay, this.ca);
    const abort = (): void => session.close({ message: "The attempt was stopped" });
    signal?.addEventListener("abort", abort);
    try {
      const refusal = reused ? undefined : await session.open();
      return refusal ? forEveryone(parcel, refusal) : await session.send(parcel);
    } finally {
      signal?.removeEventListener("abort", abort);
      if (session.isOpen) this.idle.push(session);
      this.idleTimer.refresh();
    }
  }
}

function localPacer(): Pacer {
  const nextFree = new Map<string, number>();
  return async (key, perSecond) => {
    const now = performance.now();
    const slot = Math.max(now, nextFree.get(key) ?? 0);
    nextFree.set(key, slot + 1000 / perSecond);
    return slot - now;
  };
}
