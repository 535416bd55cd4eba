/** Runs the work of each line one piece at a time, in the order in which it came. */
export class Turns {
  private readonly lines = new Map<string, Promise<void>>();

  take<Result>(line: string, work: () => Promise<Result>): Promise<Result> {
    const result = (this.lines.get(line) ?? Promise.resolve()).then(work);
    const leave = (): void => {
      if (this.lines.get(line) === end) this.lines.delete(line);
    };
    const end = result.then(leave, leave);
    this.lines.set(line, end);
    return result;
  }
}
