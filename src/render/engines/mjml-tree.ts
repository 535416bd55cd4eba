import type { EngineContext } from "./engine.js";

export interface MjmlNode {
  tagName: string;
  line?: number;
  attributes: Record<string, string | boolean>;
  children?: MjmlNode[];
  content?: string;
}

/** Lets a body stand alone with no layout. Adds no line, so that line numbers hold. */
export function asDocument(source: string): string {
  return /<mjml[\s>]/.test(source) ? source : `<mjml><mj-body>${source}</mj-body></mjml>`;
}

/** Moves the content of every `mj-head` into one, so that a component can bring its own styles. */
export function gatherHeads(root: MjmlNode): void {
  const gathered = new Map<string, MjmlNode>();
  const visit = (node: MjmlNode): void => {
    for (const child of node.children ?? []) {
      if (node.tagName === "mj-head" && child.tagName !== "mj-head") {
        const identity = JSON.stringify(child, (key, value) => (key === "line" ? undefined : value));
        gathered.set(child.tagName === "mj-raw" ? `${gathered.size}` : identity, child);
      }
      visit(child);
    }
    if (node.children) node.children = node.children.filter((child) => child.tagName !== "mj-head");
  };
  visit(root);
  root.children = [
    { tagName: "mj-head", attributes: {}, children: [...gathered.values()] },
    ...(root.children ?? []),
  ];
}

const RIGHT_TO_LEFT_DEFAULTS: Readonly<Record<string, MjmlNode["attributes"]>> = {
  "mj-section": { direction: "rtl" },
  "mj-wrapper": { direction: "rtl" },
  "mj-group": { direction: "rtl" },
  "mj-column": { direction: "rtl" },
  "mj-text": { align: "right" },
  "mj-table": { align: "right" },
};

/** Gives a document its language and direction. Whatever its author has set wins. */
export function localise(root: MjmlNode, { locale, direction }: EngineContext): void {
  if (locale) root.attributes.lang ??= locale;
  if (direction === "rtl") root.attributes.dir ??= "rtl";
  if (direction !== "rtl" || root.attributes.dir !== "rtl") return;
  const children = Object.entries(RIGHT_TO_LEFT_DEFAULTS).map(([tagName, attributes]) => ({
    tagName,
    attributes,
  }));
  root.children?.[0]?.children?.unshift({ tagName: "mj-attributes", attributes: {}, children });
}
