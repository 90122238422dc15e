/** Returns undefined at the end. */
type ChunkReader = () => Promise<Buffer | undefined>;

const TIME_UP = Symbol('time is up');

/** `pending` is a read that has already been started. */
export async function* readRest(read: ChunkReader, pending?: ReturnType<ChunkReader>): AsyncGenerator<Buffer> {
  for (let chunk = await (pending ?? read()); chunk; chunk = await read()) yield chunk;
}

/** Reads the first chunk, and those that follow within the given time. `rest` is undefined if the end has been reached. */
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
