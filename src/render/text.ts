import { compile, type DomNode, type FormatCallback } from "html-to-text";

/** Frames a link's label and URL in derived text, for `writeLink` to finish once both are known. */
export const LINK: RegExp = /\uE001([^\uE001-\uE004]*)([\uE002\uE003])([^\uE001-\uE004]*)\uE004/g;
const LINK_START = "\uE001";
const INLINE = "\uE002";
const ALONE = "\uE003";
const LINK_END = "\uE004";
const CELL = "\uE005";

/** Spaces keep punctuation off a URL, so that a click opens exactly that URL. */
export function writeLink(content: string, separator: string, url: string): string {
  const label = content.trim();
  if (label === "" || label === url || `mailto:${label}` === url) return label || url;
  return separator === ALONE ? `${label}: ${url}` : `${label} ( ${url} )`;
}

/** The readable text of an email's HTML. */
export function htmlToText(html: string): string {
  return deriveText(html).replace(LINK, (_, label, separator, url) => writeLink(label, separator, url));
}

/** As `htmlToText`, with links left framed. Lines are never wrapped, so no value can change the layout. */
export function deriveText(html: string): string {
  // The head is a third of an email, and none of it is text.
  const body = html.slice(Math.max(0, html.search(/<\/head>\s*<body\b/i)));
  return convert(body.replace(/[\uE001-\uE005]/g, ""))
    .split("\n")
    .map((line) => (isFiller(line) ? "" : line.trimEnd()))
    .join("\n")
    .replace(/\n{3,}/g, "\n\n")
    .trim();
}

/** Spaces and invisible characters, as in a spacer or after a preheader. */
function isFiller(line: string): boolean {
  return !/[^\s\p{Default_Ignorable_Code_Point}]/u.test(line);
}

const link: FormatCallback = (element, walk, builder) => {
  const url: string = element.attribs?.href?.trim() ?? "";
  if (url === "" || url.startsWith("#")) return walk(element.children, builder);
  const siblings = element.parent?.children.filter((node) => node.type !== "text" || node.data?.trim()) ?? [];
  const isAlone = element.parent?.name === "td" && siblings.length === 1;
  if (contains(element, (node) => /^(div|p|table|h\d|br|ul|ol)$/.test(node.name ?? ""))) {
    walk(element.children, builder);
    return builder.addInline(` ${LINK_START}${INLINE}${url}${LINK_END} `);
  }
  builder.addInline(LINK_START);
  walk(element.children, builder);
  builder.addInline(`${isAlone ? ALONE : INLINE}${url}${LINK_END}`);
};

/** A row of data becomes one line. A row that only lays things out adds nothing to its content. */
const row: FormatCallback = (element, walk, builder) => {
  const cells = element.children.filter((node) => node.name === "td" || node.name === "th");
  const isLayout = (cell: DomNode): boolean =>
    contains(cell, (node) => /^(table|h\d|ul|ol)$/.test(node.name ?? "")) ||
    cell.children.filter((node) => node.name === "p").length > 1;

  if (cells.length < 2 || cells.some(isLayout)) {
    const table = element.parent?.name === "table" ? element.parent : element.parent?.parent;
    const lineBreaks = /^(presentation|none)$/.test(table?.attribs?.role ?? "") ? 2 : 1;
    builder.openBlock({ leadingLineBreaks: lineBreaks });
    walk(element.children, builder);
    return builder.closeBlock({ trailingLineBreaks: lineBreaks });
  }
  builder.openBlock({ leadingLineBreaks: 1 });
  for (const cell of cells) {
    builder.addInline(CELL);
    if (!/display:\s*none/.test(cell.attribs?.style ?? "")) walk(cell.children, builder);
  }
  builder.addInline(CELL);
  builder.closeBlock({
    trailingLineBreaks: 1,
    blockTransform: (text) =>
      text
        .split(CELL)
        .map((cell) => cell.trim().replace(/\n+/g, " "))
        .filter((cell) => cell !== "")
        .join(" | "),
  });
};

const image: FormatCallback = (element, _walk, builder) => builder.addInline(element.attribs?.alt ?? "");

function contains(node: DomNode, test: (node: DomNode) => boolean): boolean {
  return node.children?.some((child) => test(child) || contains(child, test)) ?? false;
}

const paragraph = { leadingLineBreaks: 2, trailingLineBreaks: 2 };
const line = { leadingLineBreaks: 1, trailingLineBreaks: 1 };
const unseen = [
  "head",
  "title",
  "style",
  "script",
  "[data-skip-in-text]",
  '[style*="display:none"]',
  '[style*="display: none"]',
];

const convert = compile({
  wordwrap: false,
  formatters: { link, row, image },
  selectors: [
    { selector: "a", format: "link" },
    { selector: "img", format: "image" },
    { selector: "table", format: "block", options: paragraph },
    { selector: "tr", format: "row" },
    { selector: "td", format: "block", options: line },
    { selector: "th", format: "block", options: line },
    { selector: "ul", options: { itemPrefix: "- " } },
    { selector: "hr", format: "block", options: paragraph },
    ...[1, 2, 3, 4, 5, 6].map((level) => ({ selector: `h${level}`, format: "block", options: paragraph })),
    ...unseen.map((selector) => ({ selector, format: "skip" })),
  ],
});
