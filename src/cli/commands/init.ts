import { existsSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { folderSource } from "../../templates/sources.js";
import { type Invocation, print } from "../command.js";
import { writeNew } from "../scaffold.js";

const ENV_EXAMPLE = `# Copy this to .env for \`postwright serve\`. \`postwright dev\` needs none of it.
API_KEY=
MAIL_FROM="Acme <hello@example.com>"
# SMTP_URL=smtp://user:password@smtp.example.com:587
`;

export async function run({ root, args }: Invocation): Promise<undefined> {
  const target = resolve(root, args[0] ?? ".");
  // The starter set is the package's own emails, so that it is the one that the tests cover.
  const starter = folderSource(fileURLToPath(new URL("../../..", import.meta.url)));
  const files = new Map<string, string | Uint8Array>([
    [".env.example", ENV_EXAMPLE],
    [".gitignore", ".env\n.postwright/\nnode_modules/\n*.actual.*\n"],
  ]);
  for (const path of ["postwright.config.ts", ...(await starter.list())])
    files.set(path, (await starter.read(path)) ?? "");

  // An email or a component of the user's stays whole, with none of the starter's files added beside it.
  const owners = (path: string): string[] =>
    path.startsWith("emails/")
      ? [path.split("/", 2).join("/")]
      : path.startsWith("components/")
        ? [path.replace(/\.\w+$/, ".mjml")]
        : [];
  const taken = new Set(
    [...files.keys()].filter((path) => owners(path).some((owner) => existsSync(join(target, owner)))),
  );
  const kept: string[] = [];
  for (const [path, content] of files)
    if (taken.has(path) || !(await writeNew(target, path, content))) kept.push(path);

  const where = relative(".", target);
  print(`Wrote ${files.size - kept.length} files to ${target}.`);
  if (kept.length > 0) print(`Left out, as yours are there: ${kept.join(", ")}`);
  print(`Set your brand in postwright.config.ts, and run: postwright dev${where && ` --root ${where}`}`);
}
