import type { Json } from '../../../core/json/value.js';
import {
  type ContractOperation,
  type ContractParameter,
  getSuccess,
  holdsData,
  isJsonType,
} from '../document/operations.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import type { Examples } from '../responses/examples.js';
import { locateItem, locateItems, type Location, measureOverlap, MIN_OVERLAP } from './envelopes.js';
import { endsInParameter, findPathParameter, getLastParameter, type PathGroup } from './paths.js';
import type { ActionKind } from './resource.js';

/** What one operation does to a resource, such as listing or creating its items. */
export interface Role {
  readonly operation: ContractOperation;
  readonly kind: ActionKind;
  readonly hasIdInPath: boolean;
  /** Where the request body has the item or the items. */
  readonly body: Location | undefined;
  /** Where the success response has the item or the items. */
  readonly response: Location | undefined;
  /** A path parameter of the list whose value this operation receives in its body. */
  readonly parentParameter?: ContractParameter;
}

export interface ResourceRoles {
  readonly itemSchema: Json;
  /** Whether the path has one object, as `/profile` does, instead of a list. */
  readonly isSingle: boolean;
  readonly roles: readonly Role[];
}

/** Works out whether the operations of a path group form a resource, and what each of them does. */
export class RoleFinder {
  #itemSchema: Json | undefined;

  constructor(
    private readonly group: PathGroup,
    private readonly schemas: Schemas,
    private readonly examples: Examples,
  ) {}

  /** Returns undefined if the operations do not form a resource. */
  find(): ResourceRoles | undefined {
    const { onList, onItem } = this.group;
    const get = this.#locateResponse(onList.get('GET'));
    const list = get?.isList ? get : undefined;
    if (onItem.size === 0 && !list) return get && this.#findSingle(get.schema);

    // The item schema of the list is set first, because it helps to tell items from envelopes in the other responses.
    this.#itemSchema = list?.schema;
    const read = this.#locateResponse(onItem.get('GET'));
    const candidates = [read?.isList ? undefined : read, list].flatMap((location) => location?.schema ?? []);
    const itemSchema =
      candidates.find((schema) => this.schemas.getFields(schema).size > 0) ??
      candidates[0] ??
      this.#findCreatedSchema();
    if (itemSchema === undefined) return undefined;
    this.#itemSchema = itemSchema;

    const roles = [
      ...this.#findListRoles(),
      ...this.#findOuterCreate(),
      ...(read?.isList && !this.#returnsItemInList(read) ? [] : this.#findItemRoles()),
      ...this.#findSubpathRoles(),
    ];
    // `/users/{id}/{field}` alone does not make `/users/{id}` a list.
    const isListEndingInParameter = onItem.size > 0 && endsInParameter(this.group.path);
    if (isListEndingInParameter && ((get && !list) || !roles.some(({ kind }) => kind === 'create'))) return undefined;
    const isWritable = roles.some(({ kind }) => !['list', 'find', 'read'].includes(kind));
    return isWritable || (list && roles.some(({ kind }) => kind === 'read'))
      ? { itemSchema, isSingle: false, roles }
      : undefined;
  }

  /**
   * Returns the item schema for a contract that describes its POST, but not what a GET returns. The schema comes from
   * the response of the POST, or else allows any fields.
   */
  #findCreatedSchema(): Json | undefined {
    const { onList, onItem } = this.group;
    const create = onList.get('POST');
    const isReadable = [onList, onItem].some((operations) => this.#isUndescribed(operations.get('GET')));
    if (!create || !isReadable || !this.schemas.isObject(this.examples.describe(create.bodies[0]))) return undefined;
    return this.#locateResponse(create)?.schema ?? { type: 'object' };
  }

  /** Whether the operation responds with 200, but declares neither the type of its body nor an example. */
  #isUndescribed(operation: ContractOperation | undefined): boolean {
    const success = operation && getSuccess(operation);
    const [media] = success?.media ?? [];
    return (
      success?.status === 200 &&
      (!media || (isJsonType(media.type) && this.schemas.getType(this.examples.describe(media)) === undefined))
    );
  }

  #findSingle(itemSchema: Json): ResourceRoles | undefined {
    this.#itemSchema = itemSchema;
    const roles = this.#assign(
      this.group.onList,
      { GET: 'read', PUT: 'replace', PATCH: 'update', POST: 'update', DELETE: 'remove' },
      false,
    ).filter(
      // A POST is often a command, so it counts as an update only if it sends the object's own fields.
      ({ operation, body }) =>
        operation.method !== 'POST' || measureOverlap(this.schemas, body?.schema, itemSchema) > MIN_OVERLAP,
    );
    const isWritable = roles.some(({ body }) => body && !body.isList && this.#isItem(body.schema));
    return isWritable ? { itemSchema, isSingle: true, roles: roles.filter(({ body }) => !body?.isList) } : undefined;
  }

  /**
   * Whether the array that `GET /pets/{x}` returns wraps one item. Such a GET is usually a search. It reads one item if
   * the contract also has `POST /pets` and `DELETE /pets/{x}`.
   */
  #returnsItemInList(read: Location): boolean {
    const { onList, onItem } = this.group;
    const [readBy, deletedBy] = [onItem.get('GET'), onItem.get('DELETE')].map((each) => each && getLastParameter(each));
    return onList.has('POST') && readBy === deletedBy && !onItem.has('POST') && this.#isItem(read.schema);
  }

  #findListRoles(): Role[] {
    const { onList, onItem } = this.group;
    const kinds = { GET: 'list', POST: 'create', PUT: 'save', PATCH: 'save', DELETE: 'removeMany' } as const;
    return this.#assign(onList, kinds, false).filter(({ kind, operation, body, response }) => {
      if (kind === 'list') return response?.isList ?? this.#isUndescribed(operation);
      if (kind === 'removeMany') return onItem.size > 0;
      const sendsItems = body !== undefined && this.#isItem(body.schema);
      if (kind === 'save') return sendsItems && (body.isList || (onItem.size > 0 && operation.method === 'PUT'));
      // A POST that receives something other than items, and returns a list, is a search.
      if (response?.isList && !body?.isList && !sendsItems) return false;
      return onItem.size > 0 || sendsItems;
    });
  }

  /** `POST /settings` adds to the list `/settings/{section}` if its body always says which section is meant. */
  #findOuterCreate(): Role[] {
    const { onList, onItem, parentPathPost } = this.group;
    const get = onList.get('GET');
    const parentParameter = get && findPathParameter(get, getLastParameter(get));
    if (!parentPathPost || !parentParameter || onList.has('POST') || onItem.size === 0) return [];
    const { name } = parentParameter;
    const namesParent = (schema: Json): boolean =>
      this.schemas.isRequired(schema, name) ||
      this.schemas.get(this.schemas.getAt(schema, [name]), 'default') !== undefined;
    return this.#assign(new Map([['POST', parentPathPost]]), { POST: 'create' }, false)
      .filter(({ body }) => body && !body.isList && namesParent(body.schema))
      .map((role) => ({ ...role, parentParameter }));
  }

  #findItemRoles(): Role[] {
    const kinds = { GET: 'read', PUT: 'replace', PATCH: 'update', POST: 'update', DELETE: 'remove' } as const;
    return this.#assign(this.group.onItem, kinds, true).filter(({ operation, body, response }) => {
      if (operation.method !== 'POST') return true;
      // Some APIs change an item with a POST, whose fields may even be in the query.
      const fields = Array.from(this.schemas.getFields(this.#itemSchema).keys(), normalizeName);
      const setsField = operation.parameters.some(
        ({ location, name }) => location === 'query' && fields.includes(normalizeName(name)),
      );
      return (
        setsField || [body, response].some((location) => location && !location.isList && this.#isItem(location.schema))
      );
    });
  }

  /** Finds searches such as `GET /pets/findByStatus`, and bulk writes such as `POST /users/createWithList`. */
  #findSubpathRoles(): Role[] {
    const size = this.schemas.getFields(this.#itemSchema).size;
    const isSameItem = (location: Location | undefined): boolean =>
      location?.isList === true &&
      this.#isItem(location.schema) &&
      this.schemas.getFields(location.schema).size >= size * MIN_OVERLAP;
    return this.group.onSubpaths.flatMap((operation) => {
      const [role] = this.#assign(
        new Map([[operation.method, operation]]),
        { GET: 'find', POST: 'create', PUT: 'save', PATCH: 'save' },
        false,
      );
      if (role?.kind === 'find')
        return isSameItem(role.response) && operation.parameters.some(({ location }) => location === 'query')
          ? [role]
          : [];
      return role &&
        isSameItem(role.body) &&
        /(?:bulk|batch|many|create|import)[^/]*$/i.test(operation.template) &&
        !/delete|remove|get[^/]*$/i.test(operation.template)
        ? [role]
        : [];
    });
  }

  /** Builds a role for each operation whose HTTP method is a key of `kinds`. */
  #assign(operations: PathGroup['onList'], kinds: Readonly<Record<string, ActionKind>>, hasIdInPath: boolean): Role[] {
    return [...operations.values()].flatMap((operation) => {
      const kind = kinds[operation.method];
      const [media] = operation.bodies;
      // A JSON Patch is a list of objects, but not of items.
      const bodyMedia = media?.type.includes('json-patch') && operation.method === 'PATCH' ? undefined : media;
      const body = locateItem(this.schemas, this.examples.describe(bodyMedia), this.group.word, this.#itemSchema);
      return kind ? [{ operation, kind, hasIdInPath, body, response: this.#locateResponse(operation) }] : [];
    });
  }

  #locateResponse(operation: ContractOperation | undefined): Location | undefined {
    const media = operation && getSuccess(operation)?.media[0];
    const schema = media && holdsData(media) ? this.examples.describe(media) : undefined;
    return this.#itemSchema === undefined || this.group.onList.get('GET') === operation
      ? locateItems(this.schemas, schema, this.group.word)
      : locateItem(this.schemas, schema, this.group.word, this.#itemSchema);
  }

  #isItem(schema: Json): boolean {
    const isFreeForm = [schema, this.#itemSchema].some((each) => this.schemas.getFields(each).size === 0);
    return isFreeForm || measureOverlap(this.schemas, schema, this.#itemSchema) >= MIN_OVERLAP;
  }
}
