// MJML ships no types. These cover the little of it that the engine uses.

declare module "mjml" {
  export default function mjml2html(tree: object, options: object): Promise<{ html: string }>;
}

declare module "mjml-core" {
  const core: {
    components: Record<string, import("./mjml.js").MjmlTag>;
    initializeType(type: string): new (value: unknown) => { isValid(): boolean };
  };
  export default core;
}

declare module "mjml-parser-xml" {
  export default function parse(source: string, options: object): import("./mjml-tree.js").MjmlNode;
}

declare module "mjml-validator" {
  const validator: { dependencies: Record<string, (string | RegExp)[]> };
  export default validator;
}
