import { describe, expect, it } from "vitest";
import { fakePostman } from "../../src/postman/fake.js";
import { never, parcelTo } from "../support/relay.js";

describe("the fake postman", () => {
  it("records a message, parsed, for those recipients whom its script accepts", async () => {
    const postman = fakePostman();
    postman.script("refused", (address) => (address.startsWith("A") ? "accepted" : "deferred"));
    for (let count = 0; count < 3; count++)
      await postman.send(parcelTo("A@example.com", "b@example.com"), never());
    expect(postman.messagesTo("a@EXAMPLE.com")).toHaveLength(2);
    expect(postman.messagesTo("b@example.com")).toEqual([postman.lastMessage]);
    expect(postman.lastMessage).toMatchObject({ subject: "Hi", from: { address: "hello@example.com" } });
  });

  it("waits for a message, or finds one that has come", async () => {
    const postman = fakePostman();
    const waiting = postman.waitFor({ to: "b@example.com", timeout: 30_000 });
    for (const to of ["a@example.com", "b@example.com"]) await postman.send(parcelTo(to), never());
    expect(await waiting).toBe(postman.messages[1]);
    expect(await postman.waitFor({ where: ({ envelope }) => envelope.to[0][0] === "a" })).toBe(
      postman.messages[0],
    );
  });

  it("says what did come when the wait is in vain", async () => {
    const postman = fakePostman();
    await postman.send(parcelTo("a@example.com"), never());
    await expect(postman.waitFor({ to: "b@example.com", timeout: 1 })).rejects.toThrow(
      '"Hi" to a@example.com',
    );
  });

  it("forgets its messages and its script when cleared", async () => {
    const postman = fakePostman();
    await postman.send(parcelTo("a@example.com"), never());
    postman.script("refused");
    postman.clear();
    await postman.send(parcelTo("b@example.com"), never());
    expect(postman.messages.map(({ envelope }) => envelope.to)).toEqual([["b@example.com"]]);
  });
});
