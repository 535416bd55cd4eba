import {
  type Block,
  type Call,
  type Content,
  type Expression,
  hasArguments,
  type Literal,
  type Located,
  type Mustache,
  type PartialCall,
  type Path,
  type Program,
  pathOf,
  print,
  type Statement,
  type SubExpression,
  wordOf,
} from "./syntax.js";
import type { Template } from "./template.js";

/** Handlebars runs these by itself, since they only choose a branch. */
export const BRANCHING_HELPERS: readonly string[] = ["if", "unless", "with"];

/**
 * Rewrites a template so that everything it writes passes through the helpers in `runtime.ts`, each call
 * with its site's number. Handlebars still resolves paths and runs blocks and partials.
 *
 *     Hi {{name}}          c1;{{{$put 2 name}}}
 *     {{t "a" n=n}}        {{{$put 3 ($call 3 "t" "a" n=n)}}}
 *     {{#each rows}}       {{#$each 4 rows}}
 *     {{> button url=u}}   {{> button ($enter 5 this) url=u}}
 */
export function rewrite(template: Template, userHelpers: ReadonlySet<string>): Program {
  const program = (node: Program): Program => ({ ...node, body: node.body.flatMap(statement) });
  const branch = (node: Program | undefined): Program | undefined => node && program(node);

  const statement = (node: Statement): Statement[] => {
    switch (node.type) {
      case "CommentStatement":
        return [];
      case "ContentStatement":
        return content(node);
      case "MustacheStatement":
        return wordOf(node) === "extends" && hasArguments(node) ? [] : [mustache(node)];
      case "BlockStatement":
        return [block(node)];
      case "PartialStatement":
      case "PartialBlockStatement":
        return partial(node);
      case "Decorator":
      case "DecoratorBlock":
        return [{ ...node, ...UNSTRIPPED, program: branch(node.program) }];
    }
  };

  const content = (node: Content): Content[] => {
    const value = template.kind === "text" ? node.value : `c${template.contentSite(node).id};`;
    return node.value === "" ? [] : [{ ...node, value, original: value }];
  };

  const mustache = (node: Mustache): Mustache => {
    const word = wordOf(node);
    let value: Expression = pathOf(node.path);
    if (hasArguments(node)) value = subExpression(node, node.escaped ? "$call" : "$rawCall");
    else if (word && userHelpers.has(word)) value = helper(node, "$either", [literal(node, word), value]);
    const call = helper(node, node.escaped ? "$put" : "$raw", [value]);
    return { ...call, ...UNSTRIPPED, type: "MustacheStatement", escaped: false };
  };

  const block = (node: Block): Block => {
    const word = wordOf(node) ?? "";
    const params = node.params.map(expression);
    let head: Call;
    if (!hasArguments(node)) head = helper(node, "$section", [literal(node, word), pathOf(node.path)]);
    else if (BRANCHING_HELPERS.includes(word)) head = { ...node, params };
    else if (word === "each") head = helper(node, "$each", params);
    else head = helper(node, "$block", [literal(node, print(node.path)), ...params]);
    const branches = { program: branch(node.program), inverse: branch(node.inverse) };
    return { ...head, ...branches, ...UNSTRIPPED, type: "BlockStatement", hash: hash(node) };
  };

  const partial = (node: PartialCall): Statement[] => {
    const context = node.params[0] ? expression(node.params[0]) : path(node, "this", []);
    const call: PartialCall = {
      ...node,
      ...UNSTRIPPED,
      name: expression(node.name),
      params: [helper(node, "$enter", [context], `> ${print(node.name)}`)],
      hash: hash(node),
      program: branch(node.program),
      indent: "",
    };
    // Handlebars would indent every line of the partial, and with them the lines of its values.
    const indent = node.indent ?? "";
    return [...content({ type: "ContentStatement", value: indent, original: indent, loc: node.loc }), call];
  };

  const expression = (node: Expression): Expression =>
    node.type === "SubExpression" ? subExpression(node) : node;

  const subExpression = (node: Call, via = "$call"): SubExpression => ({
    ...helper(node, via, [literal(node, print(node.path)), ...node.params.map(expression)]),
    hash: hash(node),
  });

  const hash = (node: Call | PartialCall): Call["hash"] =>
    node.hash && {
      ...node.hash,
      pairs: node.hash.pairs.map((pair) => ({ ...pair, value: expression(pair.value) })),
    };

  const helper = (
    node: Call | PartialCall,
    name: string,
    params: Expression[],
    text?: string,
  ): SubExpression => {
    const site = template.site(node, text ?? print(node as Call));
    return {
      type: "SubExpression",
      path: path(node, name),
      params: [literal(node, site.id), ...params],
      loc: node.loc,
    };
  };

  return program(template.program);
}

/** Parsing has applied white space control already, and compiling would apply it again. */
const UNSTRIPPED = { strip: {}, openStrip: {}, inverseStrip: {}, closeStrip: {} };

function literal({ loc }: Located, value: string | number): Literal {
  return { type: typeof value === "string" ? "StringLiteral" : "NumberLiteral", value, original: value, loc };
}

function path({ loc }: Located, original: string, parts = [original]): Path {
  return { type: "PathExpression", data: false, depth: 0, parts, original, loc };
}
