import type { Config } from "../mailer/config.js";
import { acceptingPostman } from "../postman/fake.js";
import type { Postman } from "../postman/postman.js";
import { redirectPostman } from "../postman/redirect.js";
import { type Pacer, smtpPostman } from "../postman/smtp.js";
import type { Settings } from "./settings.js";

export const NO_POSTMAN =
  "SMTP_URL is needed, such as smtp://user:password@smtp.example.com:587. Or set POSTMAN=fake to send nothing, or give a postman in the config.";

/** `POSTMAN=fake` first, then the config's own postman, then `SMTP_URL`. */
export function choosePostman(
  { postman, smtpUrl, redirectTo }: Settings,
  config: Config,
  pacer?: Pacer,
): Postman | undefined {
  const chosen =
    postman === "fake"
      ? acceptingPostman
      : (config.postman ?? (smtpUrl ? smtpPostman({ url: smtpUrl, pacer }) : undefined));
  return chosen && redirectTo ? redirectPostman(chosen, redirectTo) : chosen;
}
