import { messageOf } from "../../errors/errors.js";
import { OPERATOR } from "../../http/keys.js";
import { ROUTES } from "../../http/routes/index.js";
import { templateView } from "../../http/views.js";
import { acceptingPostman } from "../../postman/fake.js";
import { isLoopback } from "../../postman/smtp-url.js";
import { refuseForeigners } from "../../preview/guard.js";
import { Project } from "../../render/project.js";
import { openStore } from "../../store/open.js";
import { type Invocation, print } from "../command.js";
import { loadSettings } from "../open.js";
import { choosePostman } from "../postman.js";
import { allowedSenderDomains } from "../settings.js";
import { createLog, runService, wireService } from "../wiring.js";

export async function run({ root }: Invocation): Promise<undefined> {
  const given = await loadSettings(root);
  const settings = { ...given, host: isLoopback(given.host) ? given.host : "127.0.0.1", trustProxy: false };
  const project = await Project.open({ root, ...settings.renderer });
  const postman = choosePostman(settings, project.config) ?? acceptingPostman;

  const service = await wireService(settings, await openStore(settings.databaseUrl, { root }), {
    project: async () => project,
    postman,
    from: settings.from ?? { name: "", address: "hello@example.com" },
    routes: ROUTES,
    authenticate: () => OPERATOR,
    senderDomains: settings.senderDomains && allowedSenderDomains(settings),
    log: createLog(settings.logLevel ?? "warn"),
  });
  refuseForeigners(service.app);
  await runService(service, settings, async (url) => {
    const delivery =
      postman === acceptingPostman
        ? "Nothing is really sent. Set SMTP_URL to change that."
        : "Messages are really sent.";
    print(
      `Postwright is running at ${url}\n${delivery}\n\n${await firstStep(project, url).catch(messageOf)}\n\n`,
    );
  });
}

/** A request that works as it is, made from the first sample there is. */
async function firstStep(project: Project, url: string): Promise<string> {
  for (const template of project.names()) {
    const [model] = Object.values(templateView(await project.email(template)).samples);
    if (model === undefined) continue;
    const body = JSON.stringify({ template, to: "ada@example.com", model }).replaceAll("'", "'\\''");
    return `curl ${url}/v1/messages -H 'Content-Type: application/json' -d '${body}'`;
  }
  return project.names().length > 0
    ? "Give an email a sample to see a request for it here."
    : "There are no emails here yet. Start with: postwright init";
}
