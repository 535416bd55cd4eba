import { expect, test } from "vitest";
import { Room } from "../../src/http/room.js";

test("those who do not fit wait in order, and may leave the line", () => {
  const room = new Room(10);
  const entered = [];
  const [a, b, c] = [6, 20, 5, 1].map((bytes) => room.ask(bytes, () => entered.push(bytes)));
  expect(entered).toEqual([6]);
  c();
  a();
  expect(entered).toEqual([6, 20]);
  b();
  expect(entered).toEqual([6, 20, 1]);
});
