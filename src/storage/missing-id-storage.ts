import { hash } from 'node:crypto';
import { stringify } from '../core/json/stringify.js';
import { getField, isArray, isObject, type Json, type JsonObject, withoutField } from '../core/json/value.js';
import type { Change, Data } from '../core/store/change.js';
import type { Conventions } from '../core/store/conventions.js';
import { getIdText } from '../core/store/ids.js';
import { withId } from '../core/store/plan/new-ids.js';
import type { CommitListener, CommitMetadata } from '../core/store/storage.js';
import { SourceWrapper } from './source-wrapper.js';
import type { Source } from './source.js';

/** The number of hex digits in a generated id. */
const ID_LENGTH = 11;

/**
 * Gives an id to each item that has none, so that a URL can address it. The id is saved only when its item is written.
 * The id is a hash of the item's content, so that it stays the same across restarts and on every replica.
 */
export class MissingIdStorage extends SourceWrapper implements Source {
  /**
   * Maps a stored item to the same item with its generated id. Equal items get the ids `HASH`, `HASH-1` and so on, and
   * this map keeps those ids from shifting when one of the items is deleted.
   */
  readonly #itemsWithId = new WeakMap<JsonObject, JsonObject>();

  constructor(
    wrapped: Source,
    private readonly conventions: Conventions,
  ) {
    super(wrapped);
  }

  get data(): Data {
    return this.#addIdsToData(this.wrapped.data);
  }

  async startingData(): Promise<Data> {
    return this.#addIdsToData(await this.wrapped.startingData());
  }

  load(): Promise<void> {
    return this.wrapped.load();
  }

  refresh(onCommit?: CommitListener): Promise<boolean> {
    const addIds = (change: Change): Change =>
      change.type === 'set' ? { ...change, value: this.#addIds(change.resource, change.value) } : change;
    return this.wrapped.refresh(onCommit && ((changes, events): void => onCommit(changes.map(addIds), events)));
  }

  commit(changes: readonly Change[], metadata?: CommitMetadata): Promise<void> {
    return this.wrapped.commit(changes, metadata);
  }

  #addIdsToData(data: Data): Data {
    return new Map(Array.from(data, ([name, value]) => [name, this.#addIds(name, value)]));
  }

  #addIds(name: string, value: Json): Json {
    const idField = this.conventions.getIdField(name);
    const lacksId = (item: Json): item is JsonObject => isObject(item) && getField(item, idField) === undefined;
    if (!isArray(value) || !value.some(lacksId)) return value;
    const items = value.map((item) => (lacksId(item) && this.#itemsWithId.get(item)) || item);
    const takenIds = new Set(items.map((item) => getIdText(item, idField)));
    const countByHash = new Map<string, number>();
    return items.map((item) => {
      if (!lacksId(item)) return item;
      // The password is left out of the hash, because an id is public and must not help anyone to guess a password.
      const contentHash = hash('sha256', stringify(withoutField(item, 'password'))).slice(0, ID_LENGTH);
      let id: string;
      do {
        const count = countByHash.get(contentHash) ?? 0;
        countByHash.set(contentHash, count + 1);
        id = count === 0 ? contentHash : `${contentHash}-${count}`;
      } while (takenIds.has(id));
      const itemWithId = withId(item, idField, id);
      this.#itemsWithId.set(item, itemWithId);
      return itemWithId;
    });
  }
}
