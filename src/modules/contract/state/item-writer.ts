import { Problem, quote } from '../../../core/errors.js';
import { getField, isEqual, isObject, type Json, type JsonObject, withField } from '../../../core/json/value.js';
import { Collection } from '../../../core/store/collection.js';
import { getIdText, getItemId, type Id } from '../../../core/store/ids.js';
import type { Precondition, Transaction } from '../../../core/store/operation.js';
import { assignIds, withId } from '../../../core/store/plan/new-ids.js';
import { checkPrecondition } from '../../../core/store/plan/target.js';
import type { StatefulCall } from '../contract-call.js';
import type { Contract } from '../contract.js';
import { DELETIONS_COLLECTION, PARENT_FIELD, type Resource } from '../resources/resource.js';
import { convertText } from '../validation/text-values.js';
import { IdAllocator } from './id-allocator.js';
import type { ItemFields } from './item-fields.js';
import { withSelfLink } from './item-links.js';
import { joinParents, readParentAndId, ResourceItems, withParentKey } from './resource-items.js';

export function createItemNotFoundError({ name, idField, isSingle }: Resource, id: string): Problem {
  return new Problem(
    'item_not_found',
    isSingle ? `${quote(name)} has been deleted.` : `No item of ${quote(name)} has the ${idField} ${quote(id)}.`,
  );
}

export interface WriteContext {
  readonly contract: Contract;
  readonly call: StatefulCall;
  readonly fields: ItemFields;
  /**
   * The item in the example of the resource's GET. An update or a delete starts from this item if its id is not stored,
   * was not deleted, and is not that of an initial item (`Resource.getSeed`). A strict resource never does this,
   * because it responds to an unknown id with 404.
   */
  readonly exampleItem: Json | undefined;
  /** The item in the declared example of this operation's response. It supplies the fields that a client cannot set. */
  readonly responseExample: Json | undefined;
  /** The field, such as `userId`, that an owner rule sets to the caller's id, if any. */
  readonly ownerField: string | undefined;
}

/**
 * Creates, changes and deletes the items of one resource under one parent, inside one transaction. An item's id
 * (`idField`) names it in the contract's paths, and its key (`keyField`) names it in the store. The two may differ.
 */
export class ItemWriter {
  readonly items: ResourceItems;
  readonly #resource: Resource;
  readonly #parent: string;
  #allocator: IdAllocator | undefined;

  constructor(
    private readonly context: WriteContext,
    private readonly transaction: Transaction,
  ) {
    this.#resource = context.call.action.resource;
    this.#parent = readParentAndId(context.call).parent;
    this.items = new ResourceItems(this.#resource, this.#parent, transaction.reader, transaction.reader);
  }

  create(body: JsonObject): Json {
    const { name, idField, isStrict, generatesIds } = this.#resource;
    const sentId = getItemId(body, idField);
    // Swagger UI sends `0` or `"string"` for an id that the user has not typed.
    const needsNewId =
      sentId === undefined || sentId === '' || (!isStrict && generatesIds && (sentId === 0 || sentId === 'string'));
    const id = needsNewId ? this.#allocateId(body) : sentId;
    const stored = this.items.findStored(String(id));
    const isInitialItem = this.#resource.getSeed().some((item) => isEqual(item, stored));
    const declaresConflict = this.context.call.operation.responses.some(({ status }) => status === 409);
    if (stored !== undefined && (isStrict || (declaresConflict && !isInitialItem)))
      throw new Problem('id_taken', `An item of ${quote(name)} has that ${idField} already.`);
    const { call, contract } = this.context;
    const item = withId(body, idField, id);
    const linked = contract.isSelfGenerated ? item : withSelfLink(item, String(id), call, contract.schemas);
    return this.#saveItem(linked, String(id), stored, undefined);
  }

  /** `change` gets the current item, and returns the new one. */
  update(id: string, change: (current: JsonObject) => Json, precondition?: Precondition): Json {
    const { idField, isSingle } = this.#resource;
    const stored = this.items.findStored(id);
    const current = this.#requireCurrentItem(id, stored, precondition);
    // Check the permission first, because an error from `change` could reveal something about another user's item.
    if (stored !== undefined) this.transaction.requireWritable(this.#resource.name, stored);
    const changed = change(current);
    if (!isObject(changed)) throw new Problem('invalid_body', 'An item must be an object.');
    const { fields } = this.context;
    const item = fields.withUpdateTime(fields.withReadOnlyFields(changed, current), current);
    return this.#saveItem(
      isSingle ? item : withId(item, idField, getItemId(current, idField) ?? this.#toId(id)),
      id,
      stored,
      precondition,
    );
  }

  /** Deletes an item and the items that are nested below it. Returns the deleted item. */
  remove(id: string, precondition?: Precondition): Json {
    const { name, isStrict } = this.#resource;
    const stored = this.items.findStored(id);
    const current = this.#requireCurrentItem(id, stored, precondition);
    const path = stored === undefined ? undefined : [name, this.#ensureKey(stored)];
    const removed = path
      ? this.transaction.write({ kind: 'remove', path, dependents: [], precondition }).value
      : current;
    if (!isStrict)
      this.transaction.put(DELETIONS_COLLECTION, { id: this.items.getDeletionId(id) }, { skipsRules: true });
    this.#removeChildren(id);
    return removed;
  }

  /**
   * Returns the stored item. A resource that is not strict falls back to its initial or example item, unless the id was
   * deleted. A PUT or a POST can create a deleted single object again.
   */
  #requireCurrentItem(id: string, stored: Json | undefined, precondition: Precondition | undefined): JsonObject {
    if (isObject(stored)) return stored;
    const { call, exampleItem } = this.context;
    const { idField, isStrict, isSingle } = this.#resource;
    const isDeleted = this.items.isDeleted(id);
    if (isStrict || (isDeleted && !(isSingle && ['PUT', 'POST'].includes(call.request.method))))
      throw createItemNotFoundError(this.#resource, id);
    const initial = this.items.findInitial(id);
    if (precondition) checkPrecondition(precondition, initial ?? exampleItem);
    const example = isObject(exampleItem) ? exampleItem : {};
    if (initial || isSingle) return initial ?? example;
    return withSelfLink(withId(example, idField, this.#toId(id)), id, call, this.context.contract.schemas);
  }

  #saveItem(body: JsonObject, id: string, stored: Json | undefined, precondition: Precondition | undefined): Json {
    const { contract, fields, responseExample, ownerField } = this.context;
    const { name, keyField, isNested } = this.#resource;
    const item = contract.isSelfGenerated
      ? body
      : fields.withServerFields(
          fields.withAttributeTimes(fields.withParentFields(body), stored),
          responseExample,
          [keyField, ownerField],
          this.context.call.action.kind === 'create' || stored === undefined,
        );
    const value = isNested ? withParentKey(item, this.#parent, id) : item;
    if (stored === undefined) return this.transaction.put(name, withField(value, keyField, this.#chooseKey(value)));
    return this.transaction.write({
      kind: 'replace',
      path: [name, this.#ensureKey(stored)],
      value,
      createsMissing: false,
      precondition,
    }).value;
  }

  /**
   * Chooses the value of `keyField`: the value that the item has there, or else its id. The id is not used if the
   * resource is not nested and its schema declares `keyField` as a separate field. If the value is missing or already
   * in use, a new key is generated.
   */
  #chooseKey(item: JsonObject): Id {
    const { name, idField, keyField, itemSchema } = this.#resource;
    const { dataset, isRetiredId } = this.transaction;
    const collection = dataset.collection(name) ?? new Collection([], keyField);
    const canUseIdAsKey =
      keyField === idField ||
      this.#resource.isNested ||
      !this.context.contract.schemas.getFields(itemSchema).has(keyField);
    const key = getItemId(item, keyField) ?? (canUseIdAsKey ? getItemId(item, idField) : undefined);
    if (key !== undefined && !collection.find(String(key))) return key;
    const [newKey = ''] = assignIds(collection, [{}], dataset.conventions.idRule, (text) => isRetiredId(name, text));
    return newKey;
  }

  /**
   * Returns the item's key. An item from an example or from the user's file may have none, so this stores one first.
   */
  #ensureKey(stored: Json): string {
    const { name, keyField } = this.#resource;
    const key = getIdText(stored, keyField);
    if (key !== undefined) return key;
    const value = this.#chooseKey(stored as JsonObject);
    const position = String(this.transaction.dataset.collection(name)?.items.indexOf(stored));
    this.transaction.write({
      kind: 'transform',
      path: [name],
      transforms: [{ op: 'set', path: [position, keyField], value }],
    });
    return String(value);
  }

  #toId(text: string): Id {
    return convertText(text, this.#resource.idSchema, this.context.contract.schemas) as Id;
  }

  #allocateId(item: Json): Id {
    const { name, idField, keyField, isNested, getSeed } = this.#resource;
    const { dataset, isRetiredId } = this.transaction;
    const collection = dataset.collection(name);
    const existing =
      collection && idField === keyField ? collection : [...(collection?.items ?? []), ...(isNested ? getSeed() : [])];
    // A deleted id is not used again, so that its URL stays a 404.
    const isRetired = (id: string): boolean =>
      isRetiredId(name, id) || this.items.isDeleted(id) || (!isNested && collection?.find(id) !== undefined);
    return (this.#allocator ??= new IdAllocator(this.context.contract, this.#resource, existing, isRetired)).allocate(
      item,
    );
  }

  /** Deletes the nested items of a deleted item. They would otherwise reappear under a new item with the same id. */
  #removeChildren(id: string): void {
    const { contract, call } = this.context;
    if (this.#resource.isSingle) return;
    const parentOfChildren = [...(this.#parent ? [this.#parent] : []), joinParents([id])].join('/');
    const childPathPrefix = `${call.action.resource.path.replace(/\.\w+$/, '')}/{}/`;
    for (const { name, keyField } of contract.resources.filter(({ path }) => path.startsWith(childPathPrefix))) {
      const isChild = (item: Json): boolean =>
        `${getField(item, PARENT_FIELD) as string}/`.startsWith(`${parentOfChildren}/`);
      for (const child of this.transaction.dataset.collection(name)?.items.filter(isChild) ?? [])
        this.transaction.write({ kind: 'remove', path: [name, getIdText(child, keyField) ?? ''], dependents: [] });
    }
  }
}
