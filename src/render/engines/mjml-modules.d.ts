// MJML ships no types. These cover the little of it that the engine uses.

declare module "mjml" {
  export default function mjml2html(tree: object, options: object): Promise<{ html: string }>;
}

declare module "mjml-core" {
  export const components: Record<string, import("./mjml.js").MjmlTag>;
  export function initializeType(type: string): new (value: unknown) => { isValid(): boolean };
}

declare module "mjml-parser-xml" {
  export default function parse(source: string, options: object): import("./mjml-tree.js").MjmlNode;
}

declare module "mjml-validator" {
  export const dependencies: Record<string, (string | RegExp)[]>;
}
