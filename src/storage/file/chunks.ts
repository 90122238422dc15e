/**
 * The bytes of one text, in several buffers. They are not joined, because joining a large text is slow, and allocating
 * one large buffer triggers a full garbage collection.
 */
export type Chunks = readonly Buffer[];

export function countBytes(chunks: Chunks): number {
  return chunks.reduce((sum, { length }) => sum + length, 0);
}

/** Like `Buffer.concat`, but if there is only one chunk, returns that chunk without copying it. */
export function joinChunks(chunks: Chunks): Buffer {
  const [first, second] = chunks;
  return first && !second ? first : Buffer.concat(chunks);
}
