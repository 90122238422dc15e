import { Problem, quote } from '../core/errors.js';
import { type JsonObject, objectFrom } from '../core/json/value.js';
import { copyData, type Data } from '../core/store/change.js';
import { didYouMean } from '../core/suggest.js';
import type { Settings } from '../settings/settings.js';
import type { AccessRules } from './access-rules.js';
import { type Caller, readOnly } from './caller.js';
import type { OpenRealm } from './realm.js';
import type { Realms } from './realms.js';
import type { Table } from './server-state.js';

/** The server state keeps these as they are, so their form is a file format. */
type Snapshot = {
  readonly id: string;
  /** In milliseconds since 1970. */
  readonly createdAt: number;
  /** As the data file holds it, hashes included. */
  readonly data: JsonObject;
  /** As `Accounts.CredentialsFile` holds them. */
  readonly credentials: JsonObject;
};

interface SnapshotReport {
  readonly name: string;
  readonly createdAt: number;
  /** Whether it belongs to the shared data, and so to every sandbox too. */
  readonly isShared: boolean;
}

const tableOf = ({ state }: OpenRealm): Table<Snapshot> => state.table('snapshots');
const frozen = (data: Data = new Map()): JsonObject => objectFrom([...copyData(data)]);
const thawed = (object: JsonObject): Data => new Map(Object.entries(object));

/** Takes a realm's data back to an earlier state: the starting data, or a snapshot. */
export class Restorer {
  constructor(
    private readonly realms: Realms,
    private readonly rules: AccessRules,
    private readonly settings: Settings,
  ) {}

  /** With `only`, the other resources stay as they are. */
  async reset(caller: Caller, only?: readonly string[]): Promise<void> {
    this.rules.requireTester(caller);
    const realm = this.#writable(caller);
    await this.realms.shared.store.refresh();
    const data = await realm.store.startingData();
    const known = [...data.keys(), ...realm.store.reader.names];
    const unknown = only?.find((name) => !known.includes(name));
    if (unknown !== undefined)
      throw new Problem('resource_not_found', `No resource ${quote(unknown)}.`, { hint: didYouMean(unknown, known) });
    await this.#replace(realm, data, only);
    if (!only) realm.resets++;
  }

  async snapshots(caller: Caller): Promise<SnapshotReport[]> {
    const reports = new Map<string, SnapshotReport>();
    for (const realm of this.#inSightOf(caller).toReversed()) {
      for (const { id: name, createdAt } of await tableOf(realm).all())
        reports.set(name, { name, createdAt, isShared: realm === this.realms.shared });
    }
    return [...reports.values()];
  }

  /** False if it replaces one. */
  async takeSnapshot(caller: Caller, id: string): Promise<boolean> {
    this.rules.requireOperator(caller);
    const realm = this.#writable(caller);
    const others = await tableOf(realm).all();
    const isNew = !others.some((snapshot) => snapshot.id === id);
    const { Snapshots: most } = this.settings.Limits;
    if (isNew && others.length >= most) {
      throw new Problem('too_many_snapshots', `There are ${most} snapshots already.`, {
        hint: 'Delete one, or raise the setting Limits.Snapshots.',
      });
    }
    const { source, credentials } = realm.holdings;
    const held = await realm.store.betweenWrites(() => ({
      data: frozen(source.data),
      credentials: frozen(credentials?.data),
    }));
    await tableOf(realm).put({ id, createdAt: Date.now(), ...held });
    return isNew;
  }

  async removeSnapshot(caller: Caller, id: string): Promise<void> {
    this.rules.requireOperator(caller);
    if (await tableOf(this.#writable(caller)).remove(id)) return;
    await this.#snapshot(caller, id);
    throw new Problem('forbidden', `The snapshot ${quote(id)} is shared, so a sandbox cannot delete it.`);
  }

  async restoreSnapshot(caller: Caller, id: string): Promise<void> {
    const { data, credentials } = await this.#snapshot(caller, id);
    const realm = this.#writable(caller);
    await this.#replace(realm, realm.accounts?.vault.restoring(thawed(data), thawed(credentials)) ?? thawed(data));
  }

  /** The caller's own realm is first. */
  #inSightOf(caller: Caller): OpenRealm[] {
    this.rules.requireOperator(caller);
    return [...new Set([this.realms.of(caller), this.realms.shared])];
  }

  async #snapshot(caller: Caller, id: string): Promise<Snapshot> {
    for (const realm of this.#inSightOf(caller)) {
      const snapshot = await tableOf(realm).get(id);
      if (snapshot) return snapshot;
    }
    const names = (await this.snapshots(caller)).map(({ name }) => name);
    throw new Problem('snapshot_not_found', `No snapshot ${quote(id)}.`, { hint: didYouMean(id, names) });
  }

  #writable(caller: Caller): OpenRealm {
    if (this.settings.Api.ReadOnly || caller.isReadOnly) throw readOnly();
    return this.realms.of(caller);
  }

  /** No schema is asked, since the data was there before. */
  async #replace({ store, accounts }: OpenRealm, data: Data, only?: readonly string[]): Promise<void> {
    const write = (): Promise<unknown> => store.write({ kind: 'replaceAll', data, only, isRestoring: true });
    await (accounts && only?.includes(accounts.collection) !== false ? accounts.across(write) : write());
  }
}
