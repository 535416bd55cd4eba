import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createRenderer, folderSource, memorySource, packageSource } from "../../src/index.js";
import { emailTs, inText, tempFolder } from "../support/folders.js";

const FILES = {
  "emails/billing/refund/email.ts": emailTs(""),
  "emails/billing/refund/body.txt": "Refund",
  "notes.txt": "x",
};

describe.each([
  [
    "a folder",
    () => folderSource(join(tempFolder({ ...prefixed("project"), "secret.txt": "s" }), "project")),
  ],
  [
    "a package",
    () =>
      packageSource("@acme/mail", { folder: "t" })(
        tempFolder({ ...prefixed("node_modules/@acme/mail/t"), "node_modules/@acme/mail/secret.txt": "s" }),
      ),
  ],
  ["memory", () => memorySource(FILES)],
])("%s as a source", (_, open) => {
  it("lists the template folders, and reads any file inside it", async () => {
    const source = open();
    expect(await source.list()).toEqual(["emails/billing/refund/body.txt", "emails/billing/refund/email.ts"]);
    expect(String(await source.read("notes.txt"))).toBe("x");
  });

  it.each(["missing.txt", "emails", "../secret.txt", "emails/../../secret.txt", "..\\secret.txt", "a\0b"])(
    "has nothing at %j",
    async (path) => {
      expect(await open().read(path)).toBeUndefined();
    },
  );

  it("gives a nested email its folder's path as its name, and no other name", async () => {
    const renderer = await createRenderer({ sources: [open()] });
    expect((await renderer.render("billing/refund", {})).text).toBe("Refund");
    await expect(renderer.render("../emails/billing/refund", {})).rejects.toMatchObject({
      code: "template_not_found",
    });
  });
});

function prefixed(folder: string) {
  return Object.fromEntries(Object.entries(FILES).map(([path, content]) => [`${folder}/${path}`, content]));
}

describe("layered sources", () => {
  const shared = {
    "node_modules/acme-mail/layouts/default.mjml": `<mjml><mj-body>${inText("{{> logo}} {{> slogan}}")}{{@body}}</mj-body></mjml>`,
    "node_modules/acme-mail/components/logo.html": "Shared logo",
    "node_modules/acme-mail/components/slogan.html": "Shared slogan",
    "postwright.config.ts":
      'import { defineConfig, packageSource } from "postwright"; export default defineConfig({ sources: [packageSource("acme-mail")] });',
    "emails/it/email.ts": emailTs(""),
  };

  it("let a service use a package's layout and override one component", async () => {
    const root = tempFolder({
      ...shared,
      "components/logo.html": "Own logo",
      "emails/it/body.mjml": inText("Body"),
    });
    expect((await (await createRenderer({ root })).render("it", {})).text).toBe(
      "Own logo Shared slogan\n\nBody",
    );
  });

  it("list every place searched on a miss", async () => {
    const root = tempFolder({ ...shared, "emails/it/body.mjml": "{{> nowhere}}" });
    await expect(createRenderer({ root })).rejects.toThrow(
      new RegExp(`emails/it/nowhere.mjml, .*components/nowhere.html in ${root}, package acme-mail`),
    );
  });

  it("refuse a link that leads out of its folder", async () => {
    const root = tempFolder({ "emails/it/email.ts": emailTs("") });
    symlinkSync(join(tempFolder({ "secret.txt": "s" }), "secret.txt"), join(root, "emails/it/body.txt"));
    await expect(createRenderer({ root })).rejects.toThrow(
      "emails/it/body.txt:1: this is a link to a file outside",
    );
  });

  it("name a folder or a package that is not there, and a wrong option in the config", async () => {
    await expect(createRenderer({ root: join(tempFolder(), "gone") })).rejects.toThrow(/gone does not exist/);
    await expect(createRenderer({ sources: [packageSource("no-such-mail")] })).rejects.toThrow(
      '"no-such-mail" is not installed',
    );
    const root = tempFolder({ "postwright.config.ts": "export default {\n  globls: {},\n};" });
    await expect(createRenderer({ root })).rejects.toThrow(
      'postwright.config.ts:2: "globls" is not an option. Did you mean "globals"?',
    );
  });
});
