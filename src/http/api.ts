import { type Composer, DEFAULT_MESSAGE_LIMITS, type MessageLimits } from "../mailer/compose.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Project } from "../render/project.js";
import type { Store } from "../store/store.js";
import type { Metrics } from "./metrics.js";
import type { StoredTemplates } from "./stored-templates.js";

export interface Limits extends MessageLimits {
  readonly modelBytes: number;
  readonly modelDepth: number;
  readonly batch: number;
}

export const DEFAULT_LIMITS: Limits = {
  ...DEFAULT_MESSAGE_LIMITS,
  modelBytes: 1024 * 1024,
  modelDepth: 32,
  batch: 500,
};

/** What routes work with. */
export interface Api {
  readonly store: Store;
  readonly outbox: Outbox;
  readonly compose: Composer;
  /** Asked for each time, as `dev` opens it again when its config changes. */
  readonly project: () => Promise<Project>;
  readonly templates: StoredTemplates;
  readonly metrics: Metrics;
  readonly limits: Limits;
  /** The domains that a caller may send from. Absent where any will do. */
  readonly senderDomains: readonly string[] | undefined;
  readonly now: () => number;
}
