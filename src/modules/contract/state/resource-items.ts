import { toSingular } from '../../../core/inflect.js';
import { asText } from '../../../core/json/stringify.js';
import { getField, isObject, type Json, type JsonObject, withField } from '../../../core/json/value.js';
import { buildComparison, MATCH_ALL_QUERY } from '../../../core/query/query.js';
import { getIdText } from '../../../core/store/ids.js';
import type { Reader } from '../../../core/store/reader.js';
import type { Schemas } from '../document/schemas.js';
import { DELETIONS_COLLECTION, PARENT_FIELD, type Resource, NESTED_KEY_FIELD } from '../resources/resource.js';
import type { StatefulCall } from '../contract-call.js';

/** The id under which a single object, such as `/profile`, is stored. */
const SINGLE_ID = '';

/**
 * Splits the path values into the parent and the id. For `/owners/7/pets/3`, `parent` is `"7"` and `id` is `"3"`. `id`
 * is undefined if the operation is about a list.
 */
export function readParentAndId({ action, pathValues }: StatefulCall): { parent: string; id: string | undefined } {
  const values = [...pathValues.values()];
  const id = action.hasIdInPath ? values.pop() : action.resource.isSingle ? SINGLE_ID : undefined;
  return { parent: joinParents(values), id };
}

/**
 * Adds the parent that the body names to the call's path values, as for a `POST /settings` that adds to
 * `/settings/{section}`. If the parameter's `enum` has the plural of the body's value, that plural is used.
 */
export function withParentFromBody(call: StatefulCall, body: Json, schemas: Schemas): StatefulCall {
  const { parentParameter, bodySchema } = call.action;
  if (!parentParameter) return call;
  const { name, schema } = parentParameter;
  const sent = asText(getField(body, name) ?? schemas.get(schemas.getAt(bodySchema, [name]), 'default') ?? '');
  const choices = [schemas.get(schema, 'enum') ?? []].flat().map(asText);
  const value = choices.includes(sent) ? sent : (choices.find((choice) => toSingular(choice) === sent) ?? sent);
  return { ...call, pathValues: new Map([...call.pathValues, [name, value]]) };
}

/** Joins the path values of an item's parents into the string that `PARENT_FIELD` stores. */
export function joinParents(values: readonly string[]): string {
  return values.map((value) => value.replaceAll('%', '%25').replaceAll('/', '%2F')).join('/');
}

/** Adds the two fields that a stored item of a nested resource needs: its parent, and its unique key. */
export function withParentKey(item: JsonObject, parent: string, id: string): JsonObject {
  return withField(withField(item, PARENT_FIELD, parent), NESTED_KEY_FIELD, `${parent}/${id}`);
}

/**
 * The items of a resource under one parent. The initial items of a nested resource are not stored until they are
 * changed, because they appear under every parent id.
 */
export class ResourceItems {
  /** `reader` applies the caller's access rules, and `unrestrictedReader` applies none. */
  constructor(
    private readonly resource: Resource,
    private readonly parent: string,
    private readonly reader: Reader,
    private readonly unrestrictedReader: Reader,
  ) {}

  /** Returns the id of the record in `DELETIONS_COLLECTION` for an item. */
  getDeletionId(id: string): string {
    return [this.resource.name, ...(this.resource.isNested ? [this.parent] : []), id].join('/');
  }

  isDeleted(id: string): boolean {
    return this.unrestrictedReader.find(DELETIONS_COLLECTION, this.getDeletionId(id)) !== undefined;
  }

  /** Finds a stored item, whether or not the caller may read it. */
  findStored(id: string): Json | undefined {
    const { name, idField, keyField, isNested, isStrict } = this.resource;
    if (isNested) return this.unrestrictedReader.find(name, `${this.parent}/${id}`);
    const itemByIdField =
      idField === keyField
        ? undefined
        : this.#listStored(this.unrestrictedReader, idField, id).find((item) => getIdText(item, idField) === id);
    const itemByKey = this.unrestrictedReader.find(name, id);
    // The contract's paths name an item by `idField`, while the collection's own id field is `keyField`. A match on
    // `keyField` counts only if the item has no other id in `idField`, or if the resource acts as a plain REST
    // collection (`isStrict`).
    const acceptsKey = isStrict || idField === keyField || getIdText(itemByKey, idField) === undefined;
    return itemByIdField ?? (acceptsKey ? itemByKey : undefined);
  }

  /** Finds one of a nested resource's initial items, unless it was deleted under this parent. */
  findInitial(id: string): JsonObject | undefined {
    return this.#listInitial().find((item) => getIdText(item, this.resource.idField) === id);
  }

  /** Lists the items that the caller may read. The initial ones come first, also after they were changed. */
  list(): readonly Json[] {
    const { isNested, idField } = this.resource;
    if (!isNested) return this.#listStored(this.reader);
    const stored = new Map(
      this.#listStored(this.reader, PARENT_FIELD, this.parent).map((item) => [getIdText(item, idField), item]),
    );
    const initial = this.#listInitial().map((item) => [getIdText(item, idField), item] as const);
    return [...new Map([...initial, ...stored]).values()];
  }

  #listInitial(): readonly JsonObject[] {
    const { isNested, getSeed, idField } = this.resource;
    return isNested ? getSeed().filter((item) => !this.isDeleted(getIdText(item, idField) ?? '')) : [];
  }

  #listStored(reader: Reader, field?: string, value = ''): readonly Json[] {
    const view = reader.getResourceKind(this.resource.name) && reader.open([this.resource.name]);
    const filters = field === undefined ? [] : [buildComparison(field, 'eq', [value])];
    return view?.kind === 'list' ? view.run({ ...MATCH_ALL_QUERY, filters }).items.filter(isObject) : [];
  }
}
