const LARGEST = 200;

/**
 * Makes one call of `run` serve everyone who asks in the same turn of the event loop, or while the last
 * call was under way. `run` gives one result for each item, in order. An idle caller waits for nobody.
 * A group is full when its items' shares add up to 1.
 */
export function grouped<Item, Result>(
  run: (items: readonly Item[]) => Promise<readonly Result[]>,
  shareOf: (item: Item) => number = () => 0,
): (item: Item) => Promise<Result> {
  const waiting: { item: Item; resolve(result: Result): void; reject(error: unknown): void }[] = [];
  let isRunning = false;

  const flush = async (): Promise<void> => {
    let size = 0;
    for (let filled = 0; filled < 1 && size < Math.min(waiting.length, LARGEST); size++) {
      filled += shareOf(waiting[size]?.item as Item);
    }
    const group = waiting.splice(0, size);
    try {
      const results = await run(group.map(({ item }) => item));
      for (const [index, { resolve }] of group.entries()) resolve(results[index] as Result);
    } catch (error) {
      for (const { reject } of group) reject(error);
    }
    isRunning = waiting.length > 0;
    if (isRunning) setImmediate(flush);
  };

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!isRunning) setImmediate(flush);
      isRunning = true;
    });
}
