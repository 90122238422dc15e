/** Reads the next chunk of a body. Returns undefined at the end of the body. */
type ChunkReader = () => Promise<Buffer | undefined>;

const TIME_UP = Symbol('time is up');

/** Iterates over the remaining chunks. `pending` is a read that has already been started, and comes first. */
export async function* readRest(read: ChunkReader, pending?: ReturnType<ChunkReader>): AsyncGenerator<Buffer> {
  for (let chunk = await (pending ?? read()); chunk; chunk = await read()) yield chunk;
}

/**
 * Buffers the first chunk, and the chunks that follow within `milliseconds`, as `head`. `rest` has the later chunks,
 * and is undefined if the body has already ended.
 */
export async function readAhead(
  read: ChunkReader,
  milliseconds: number,
): Promise<{ head: Buffer; rest?: AsyncIterable<Buffer> }> {
  const chunks: Buffer[] = [];
  let chunk = await read();
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<typeof TIME_UP>((done) => (timer = setTimeout(done, milliseconds, TIME_UP)));
  try {
    while (chunk) {
      chunks.push(chunk);
      const pending = read();
      const next = await Promise.race([pending, timeUp]);
      if (next === TIME_UP) return { head: Buffer.concat(chunks), rest: readRest(read, pending) };
      chunk = next;
    }
    return { head: Buffer.concat(chunks) };
  } finally {
    clearTimeout(timer);
  }
}
