import { expect, it } from "vitest";
import { linkBehind, linksIn } from "../../src/testing/index.js";

const message = {
  text: "",
  html: `<a name="top"></a><a href="https://example.com/c?t=YQ==&amp;copy=1"><b>Con</b>firm<br>
    it&nbsp;now</a> <a href="https://example.com/"><img alt="Home"></a>
    <!--[if mso]><a href="https://example.com/outlook">Home</a><![endif]-->
    <a href="https://example.com/">Home</a> <a href="https://example.com/1">More</a> <a href="https://example.com/2">More</a>`,
};

it("lists links as a reader sees and follows them", () => {
  expect(linksIn(message).slice(0, 3)).toEqual([
    { text: "Confirm it now", url: "https://example.com/c?t=YQ==&copy=1" },
    { text: "Home", url: "https://example.com/" },
    { text: "Home", url: "https://example.com/" },
  ]);
});

it("reads a message that is only text, leaving punctuation to the sentence", () => {
  const text = "Open https://example.com/a?t=YQ==. (Or https://example.com/b), https://example.com/c_(d)";
  expect(linksIn({ html: "", text }).map(({ url }) => url)).toEqual([
    "https://example.com/a?t=YQ==",
    "https://example.com/b",
    "https://example.com/c_(d)",
  ]);
});

it("finds the link behind a text or a pattern", () => {
  expect(linkBehind(message, "confirm it  NOW")).toBe("https://example.com/c?t=YQ==&copy=1");
  expect(linkBehind(message, /^Ho/g)).toBe("https://example.com/");
});

it("says what there is when no link, or more than one, fits", () => {
  expect(() => linkBehind(message, "Confirm")).toThrow(
    /No link reads "Confirm".*\n {2}"Confirm it now": https/,
  );
  expect(() => linkBehind(message, "More")).toThrow(/several places:\n.*\/1\n.*\/2$/);
  expect(() => linkBehind(undefined, "More")).toThrow("There is no message");
});
