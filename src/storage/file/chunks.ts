/** A text in pieces. Joining a large text takes time, and its buffer triggers a full garbage collection. */
export type Chunks = readonly Buffer[];

export function countBytes(chunks: Chunks): number {
  return chunks.reduce((sum, { length }) => sum + length, 0);
}

/** Unlike `Buffer.concat`, it does not copy a single chunk. */
export function joinChunks(chunks: Chunks): Buffer {
  const [first, second] = chunks;
  return first && !second ? first : Buffer.concat(chunks);
}
