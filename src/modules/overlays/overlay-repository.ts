import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import { type Scope, SHARED_SCOPE } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import type { Table } from '../../data/server-state.js';

/** Identifies an overlay repository, which is the user's named set of branches and patches, or one of its patches. */
export type OverlayKey = readonly [repository: string, patch?: string];

/** Entries are saved in the server state exactly as they are, so a change to this type changes a file format. */
type Entry = {
  /** The `OverlayKey` as JSON. */
  readonly id: string;
  /** Null marks an entry as deleted in a sandbox, which hides the shared entry with the same key. */
  readonly value: JsonObject | null;
};

/** Stores overlay repositories and patches. A sandbox can read the shared ones, but its changes stay in the sandbox. */
@Injectable()
export class OverlayRepository {
  constructor(private readonly sandboxService: SandboxService) {}

  async get(scope: Scope, key: OverlayKey): Promise<JsonObject> {
    const id = JSON.stringify(key);
    const { value } = (await this.#getTable(scope).get(id)) ?? (await this.#getTable(SHARED_SCOPE).get(id)) ?? {};
    if (value) return value;
    const [repository, patch] = key;
    throw new Problem(
      'overlay_not_found',
      `No ${patch === undefined ? 'repository' : 'patch'} ${quote(patch ?? repository)}.`,
    );
  }

  put(scope: Scope, key: OverlayKey, value: JsonObject): Promise<void> {
    return this.#getTable(scope).put({ id: JSON.stringify(key), value });
  }

  /** Removing a repository also removes its patches. */
  async remove(scope: Scope, key: OverlayKey): Promise<void> {
    const table = this.#getTable(scope);
    // Without its closing bracket, the id of a repository is also the start of the ids of its patches.
    const idPrefix = JSON.stringify(key).slice(0, -1);
    const ids = new Set([...(await table.all()), ...(await this.#getTable(SHARED_SCOPE).all())].map(({ id }) => id));
    const idsToRemove = [...ids].filter((id) => id.startsWith(idPrefix));
    await Promise.all(
      idsToRemove.map((id) => (scope.sandbox === undefined ? table.remove(id) : table.put({ id, value: null }))),
    );
  }

  #getTable(scope: Scope): Table<Entry> {
    return this.sandboxService.getScope(scope).state.table('overlays');
  }
}
