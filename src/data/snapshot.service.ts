import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../core/errors.js';
import type { Data } from '../core/store/change.js';
import type { ReplacementCause } from '../core/store/operation.js';
import { didYouMean } from '../core/suggest.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import type { DataCopy } from '../storage/archive/archive.js';
import { AccessRules } from './access-rules.js';
import { type Caller, createReadOnlyError, SERVER_CALLER } from './caller.js';
import type { BackupInfo } from './copies/backup-retention.js';
import { listBackups } from './copies/backup-writer.js';
import { captureCopy } from './copies/capture-copy.js';
import { loadCopy } from './copies/load-copy.js';
import type { OpenDataScope } from './data-scope.js';
import { SandboxRegistry } from './sandbox-registry.js';

interface SnapshotReport {
  readonly name: string;
  readonly createdAt: number;
  /** Whether the snapshot belongs to the shared data. Every sandbox can restore such a snapshot. */
  readonly isShared: boolean;
}

interface BackupReport extends Pick<BackupInfo, 'createdAt' | 'replacedBy' | 'origin' | 'bytes'> {
  readonly name: string;
  readonly location: string;
}

/** Manages snapshots, and restores a data scope to its starting data, a snapshot or a backup. */
@Injectable()
export class SnapshotService {
  /**
   * The copy that each scope last restored. `loadCopy` caches a copy only while something references it, so this map
   * lets other scopes that restore the same copy share its memory.
   */
  readonly #restoredCopyByScope = new WeakMap<OpenDataScope, DataCopy>();

  constructor(
    private readonly registry: SandboxRegistry,
    private readonly rules: AccessRules,

    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Restores the starting data. If `only` is given, the other resources stay as they are. */
  async reset(caller: Caller, only?: readonly string[]): Promise<void> {
    this.rules.requireOperatorOrSandbox(caller);
    const dataScope = this.#requireWritableScope(caller);
    // A sandbox takes its starting data from the shared data, so load any external changes to that first.
    await this.registry.shared.store.refresh();
    const data = await dataScope.store.startingData();
    const names = [...data.keys(), ...dataScope.store.reader.names];
    const unknownName = only?.find((name) => !names.includes(name));
    if (unknownName !== undefined)
      throw new Problem('resource_not_found', `No resource ${quote(unknownName)}.`, {
        hint: didYouMean(unknownName, names),
      });
    await this.#replace(dataScope, data, 'reset', only);

    if (only) return;
    dataScope.resetCount++;
    this.#restoredCopyByScope.delete(dataScope);
  }

  /** The reset of the library API. On a read-only server it does nothing, instead of throwing. */
  async resetIfWritable(): Promise<void> {
    if (!this.settings.Api.ReadOnly) await this.reset(SERVER_CALLER);
  }

  async listSnapshots(caller: Caller): Promise<SnapshotReport[]> {
    const reports = new Map<string, SnapshotReport>();
    // The caller's own scope comes last, so that a sandbox's snapshot hides a shared one of the same name.
    for (const dataScope of this.#listVisibleScopes(caller).toReversed()) {
      for (const { name, createdAt } of await dataScope.snapshots.list())
        reports.set(name, { name, createdAt, isShared: dataScope === this.registry.shared });
    }
    return [...reports.values()];
  }

  /** Returns true if the name is new, and false if the snapshot replaced an existing one of that name. */
  async takeSnapshot(caller: Caller, name: string): Promise<boolean> {
    this.rules.requireOperator(caller);
    const { snapshots, store, storages } = this.#requireWritableScope(caller);
    return snapshots.take(name, () => store.runBetweenWrites(() => captureCopy(storages)));
  }

  async removeSnapshot(caller: Caller, name: string): Promise<void> {
    this.rules.requireOperator(caller);
    if (await this.#requireWritableScope(caller).snapshots.remove(name)) return;
    await this.#requireSnapshot(caller, name);
    throw new Problem('forbidden', `The snapshot ${quote(name)} is shared, so a sandbox cannot delete it.`);
  }

  async restoreSnapshot(caller: Caller, name: string): Promise<void> {
    await this.#requireSnapshot(caller, name);
    const target = this.#requireWritableScope(caller);
    for (const dataScope of this.#listVisibleScopes(caller)) {
      const copy = await dataScope.snapshots.load(name);
      if (copy) return this.#restore(target, copy, 'snapshot');
    }
    throw createSnapshotNotFoundError(name, []);
  }

  /** Lists the backups, newest first. Only the shared data has backups, so a sandbox gets the same list. */
  async listBackups(caller: Caller): Promise<BackupReport[]> {
    this.rules.requireOperator(caller);
    const { backups } = this.registry.shared.archives;
    if (!backups) return [];
    return (await listBackups(backups)).map(({ id, createdAt, replacedBy, origin, bytes }) => ({
      name: id,
      createdAt,
      replacedBy,
      origin,
      bytes,
      location: backups.describeLocation(id),
    }));
  }

  async restoreBackup(caller: Caller, name: string): Promise<void> {
    this.rules.requireOperator(caller);
    const { backups } = this.registry.shared.archives;
    // The requested name is only compared with the list, so it never reaches the file system.
    const backup = (await backups?.list())?.find(({ id }) => id === name);
    const target = this.#requireWritableScope(caller);
    const copy = backups && backup && (await loadCopy(backups, backup.id));
    if (copy) {
      // If the source has several files, a resource that the restore recreates goes back into the file that held it.
      for (const [resource, fileName] of backup.files ?? []) target.storages.source.assignToFile?.(resource, fileName);
      return this.#restore(target, copy, 'backup');
    }
    throw new Problem('backup_not_found', `No backup ${quote(name)}.`, {
      hint: 'Newer backups push older ones out. List the backups for the names that are left.',
    });
  }

  /**
   * Returns the scopes whose snapshots the caller may use: the caller's own first, then the shared data. Throws if the
   * caller lacks an operator's rights.
   */
  #listVisibleScopes(caller: Caller): OpenDataScope[] {
    this.rules.requireOperator(caller);
    return [...new Set([this.registry.getScope(caller), this.registry.shared])];
  }

  async #requireSnapshot(caller: Caller, name: string): Promise<void> {
    const names = (await this.listSnapshots(caller)).map((report) => report.name);
    if (!names.includes(name)) throw createSnapshotNotFoundError(name, names);
  }

  #requireWritableScope(caller: Caller): OpenDataScope {
    if (this.settings.Api.ReadOnly || caller.isReadOnly) throw createReadOnlyError();
    return this.registry.getScope(caller);
  }

  async #restore(dataScope: OpenDataScope, copy: DataCopy, cause: ReplacementCause): Promise<void> {
    const { data, credentials } = copy;
    await this.#replace(dataScope, dataScope.accounts?.hashStorage.prepareRestore(data, credentials) ?? data, cause);
    this.#restoredCopyByScope.set(dataScope, copy);
  }

  /** Replaces the scope's data. It skips schema validation, because the store has held this data before. */
  async #replace(
    dataScope: OpenDataScope,
    data: Data,
    cause: ReplacementCause,
    only?: readonly string[],
  ): Promise<void> {
    const { store, accounts } = dataScope;
    // A reset saves only the items that differ, with two exceptions. With accounts, the store cannot see which
    // passwords differ. In a sandbox, switching to the whole starting data costs nothing.
    const savesDifference = cause === 'reset' && !accounts && dataScope === this.registry.shared;
    const write = (): Promise<unknown> =>
      store.write({ kind: 'replaceAll', data, only, isRestoring: true, savesDifference, cause });
    const replacesAccounts = accounts && (!only || only.includes(accounts.collection));
    await (replacesAccounts ? accounts.runRestore(write) : write());
  }
}

function createSnapshotNotFoundError(name: string, names: readonly string[]): Problem {
  return new Problem('snapshot_not_found', `No snapshot ${quote(name)}.`, { hint: didYouMean(name, names) });
}
