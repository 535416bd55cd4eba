/** A number of bytes that requests share. One that does not fit waits, in the order in which it came. */
export class Room {
  private used = 0;
  private readonly waiting = new Set<{ bytes: number; enter(): void }>();

  constructor(private readonly size: number) {}

  /** Calls `enter` once there is space. What it returns gives the space back, or leaves the line. */
  ask(bytes: number, enter: () => void): () => void {
    const guest = { bytes, enter };
    this.waiting.add(guest);
    this.admit();
    let hasLeft = false;
    return () => {
      if (hasLeft) return;
      hasLeft = true;
      if (!this.waiting.delete(guest)) this.used -= bytes;
      this.admit();
    };
  }

  private admit(): void {
    for (const guest of this.waiting) {
      // One that is larger than the room has it alone.
      if (this.used > 0 && this.used + guest.bytes > this.size) return;
      this.waiting.delete(guest);
      this.used += guest.bytes;
      guest.enter();
    }
  }
}
