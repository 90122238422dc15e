import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import type { Scope } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import type { Table } from '../../data/server-state.js';

export type Key = readonly [repository: string, patch?: string];

/** The server state keeps these as they are, so their form is a file format. */
type Entry = {
  /** Its key, as JSON. */
  readonly id: string;
  /** Null where a sandbox has deleted a shared one. */
  readonly value: JsonObject | null;
};

/** Repositories and patches. A sandbox sees the shared ones, and keeps its own changes to itself. */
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

  /** A repository takes its patches with it. */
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
