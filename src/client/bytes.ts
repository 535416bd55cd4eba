export function toBase64(content: Uint8Array | ArrayBuffer): string {
  const bytes = ArrayBuffer.isView(content) ? content : new Uint8Array(content);
  let binary = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    binary += String.fromCharCode.apply(null, Array.from(bytes.subarray(at, at + 8192)));
  }
  return btoa(binary);
}

export function fromBase64(text: string): ArrayBuffer {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer as ArrayBuffer;
}
