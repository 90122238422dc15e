import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startCommand } from '../support/command.js';
import { asBytes, folderWith } from '../support/folder.js';

const ROUNDS = Number(process.env.KILL_ROUNDS ?? 9);
const THRESHOLD = 1024 * 1024;
const WRITERS = 8;
/** A pause in the writes starts a checkpoint after this long. */
const IDLE_MS = 600;
const START_SIZES = { below: 20_000, across: THRESHOLD - 6000, above: 3 * THRESHOLD };

/** Adds, changes and removes its own notes, and knows what they must be. */
class Writer {
  notes: Record<string, number> = {};
  /** What they would be after the write that has no answer yet. */
  hoped = this.notes;
  answered = 0;
  #count = 0;

  constructor(readonly name: string) {}

  async writeUntil(server, isOver) {
    while (!isOver()) {
      const [line, body] = this.#nextWrite();
      const reply = await server.call(line, body).catch(() => undefined);
      if (!reply) return;
      expect(reply.status, reply.text).toBeLessThan(300);
      this.notes = this.hoped;
      this.answered++;
    }
  }

  check(found) {
    const own = Object.fromEntries(found.filter(({ id }) => id.startsWith(this.name)).map(({ id, n }) => [id, n]));
    expect([this.notes, this.hoped]).toContainEqual(own);
    this.notes = this.hoped = own;
  }

  #nextWrite(): [string, object?] {
    const n = ++this.#count;
    const ids = Object.keys(this.notes);
    const id = ids.length < 2 || n % 4 < 2 ? `${this.name}${n}` : ids[n % ids.length];
    const { [id]: before, ...others } = this.notes;
    const removes = before !== undefined && n % 4 === 3;
    this.hoped = removes ? others : { ...others, [id]: n };
    if (removes) return [`DELETE /api/notes/${id}`];
    return before === undefined
      ? ['POST /api/notes', { id, n, text: 'x'.repeat(100) }]
      : [`PATCH /api/notes/${id}`, { n }];
  }
}

const plans = fc.sample(
  fc.noBias(
    fc.record({ writingMs: fc.integer({ min: 20, max: 400 }), checkpointMs: fc.option(fc.nat(40), { freq: 2 }) }),
  ),
  ROUNDS,
);
const rounds = plans.map((plan, index) => ({ ...plan, index, size: Object.keys(START_SIZES)[index % 3] }));

test.each(rounds)(
  'round $index, $size the threshold: no answered write is lost',
  async ({ size, writingMs, checkpointMs }) => {
    const data = { notes: [], filler: Array.from({ length: START_SIZES[size] / 1000 }, () => 'x'.repeat(992)) };
    const folder = folderWith({ 'db.json': asBytes(data) });
    const writers = Array.from({ length: WRITERS }, (_, index) => new Writer(`w${index}-`));
    let server = await startCommand(folder);
    // The second life starts from what the first has left.
    for (const waitsForCheckpoint of [false, checkpointMs !== null && size !== 'below']) {
      let isPaused = false;
      const writing = Promise.all(writers.map((writer) => writer.writeUntil(server, () => isPaused)));
      await expect.poll(() => writers[0].answered, { interval: 2 }).toBeGreaterThan(writers[0].answered);
      await sleep(writingMs);
      if (waitsForCheckpoint) {
        isPaused = true;
        await writing;
        await sleep(IDLE_MS + checkpointMs!);
      }
      await server.stop('SIGKILL');
      await writing;
      expect(folder.json().filler).toEqual(data.filler);
      server = await startCommand(folder);
      const found = await server.json('/api/notes?take=1000000');
      expect(new Set(found.map(({ id }) => id)).size).toBe(found.length);
      for (const writer of writers) writer.check(found);
    }
    expect([await server.stop(), folder.list()]).toEqual([0, ['db.json']]);
    for (const writer of writers) writer.check(folder.json().notes);
    if (size === 'below') expect(statSync(folder.path()).size).toBeLessThan(THRESHOLD);
  },
);
