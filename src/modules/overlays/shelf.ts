import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import type { Scope } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import type { Table } from '../../data/server-state.js';

export type Key = readonly [repository: string, patch?: string];

/** Entries are stored unchanged in the server state, so this type is a file format. */
type Entry = {
  /** The `OverlayKey` as JSON. */
  readonly id: string;
  /** Null marks an entry as deleted in a sandbox, which hides the shared entry with the same key. */
  readonly value: JsonObject | null;
};

/** Stores overlay repositories and patches. A sandbox can read the shared ones, but its changes stay in the sandbox. */
@Injectable()
export class Shelf {
  constructor(private readonly dataService: DataService) {}

  async get(scope: Scope, key: Key): Promise<JsonObject> {
    const id = JSON.stringify(key);
    const { value } = (await this.#tableOf(scope).get(id)) ?? (await this.#tableOf({}).get(id)) ?? {};
    if (value) return value;
    throw new Problem('overlay_not_found', `No ${key.length > 1 ? 'patch' : 'repository'} ${quote(key.at(-1)!)}.`);
  }

  put(scope: Scope, key: Key, value: JsonObject): Promise<void> {
    return this.#tableOf(scope).put({ id: JSON.stringify(key), value });
  }

  /** Removing a repository also removes its patches. */
  async remove(scope: Scope, key: Key): Promise<void> {
    const [own, start] = [this.#tableOf(scope), JSON.stringify(key).slice(0, -1)];
    const ids = new Set([...(await own.all()), ...(await this.#tableOf({}).all())].map(({ id }) => id));
    const doomed = [...ids].filter((id) => id.startsWith(start));
    await Promise.all(
      doomed.map((id) => (scope.sandbox === undefined ? own.remove(id) : own.put({ id, value: null }))),
    );
  }

  #tableOf(scope: Scope): Table<Entry> {
    return this.dataService.getScope(scope).state.table('overlays');
  }
}
