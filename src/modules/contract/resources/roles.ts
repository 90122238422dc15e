import type { Json } from '../../../core/json/value.js';
import {
  type ContractOperation,
  type ContractParameter,
  getSuccessResponse,
  isJsonOrXml,
  isJsonType,
} from '../document/operations.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import type { Examples } from '../responses/examples.js';
import { locateItem, locateItems, type ItemLocation, measureOverlap, MIN_OVERLAP } from './envelopes.js';
import { endsInParameter, findPathParameter, getLastParameter, type PathGroup } from './paths.js';
import type { ActionKind } from './resource.js';

/** What one operation does to a resource, such as listing or creating its items. */
export interface Role {
  readonly operation: ContractOperation;
  readonly kind: ActionKind;
  readonly hasIdInPath: boolean;
  /** Where the request body has the item or the items. */
  readonly body: ItemLocation | undefined;
  /** Where the success response has the item or the items. */
  readonly response: ItemLocation | undefined;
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
    const { listPathOperations, itemPathOperations } = this.group;
    const listPathResponse = this.#locateResponse(listPathOperations.get('GET'));
    const list = listPathResponse?.isList ? listPathResponse : undefined;
    if (itemPathOperations.size === 0 && !list)
      return listPathResponse && this.#findSingleObjectRoles(listPathResponse.schema);

    // The item schema of the list is set first, because it helps to tell items from envelopes in the other responses.
    this.#itemSchema = list?.schema;
    const itemPathResponse = this.#locateResponse(itemPathOperations.get('GET'));
    const candidates = [itemPathResponse?.isList ? undefined : itemPathResponse, list].flatMap(
      (location) => location?.schema ?? [],
    );
    const itemSchema =
      candidates.find((schema) => this.schemas.getFields(schema).size > 0) ??
      candidates[0] ??
      this.#findCreatedSchema();
    if (itemSchema === undefined) return undefined;
    this.#itemSchema = itemSchema;

    const roles = [
      ...this.#findListRoles(),
      ...this.#findCreateOnParentPath(),
      ...(itemPathResponse?.isList && !this.#returnsItemInList(itemPathResponse) ? [] : this.#findItemRoles()),
      ...this.#findSubpathRoles(),
    ];
    // The path `/users/{id}/{field}` looks like an item of a list at `/users/{id}`. Such a list, whose own path ends in
    // a parameter, is accepted only if an operation creates its items and its GET does not return a single object.
    const isListEndingInParameter = itemPathOperations.size > 0 && endsInParameter(this.group.path);
    if (isListEndingInParameter && ((listPathResponse && !list) || !roles.some(({ kind }) => kind === 'create')))
      return undefined;
    const isWritable = roles.some(({ kind }) => !['list', 'search', 'read'].includes(kind));
    return isWritable || (list && roles.some(({ kind }) => kind === 'read'))
      ? { itemSchema, isSingle: false, roles }
      : undefined;
  }

  /**
   * Returns the item schema for a contract that describes its POST, but not what a GET returns. The schema comes from
   * the response of the POST, or else allows any fields.
   */
  #findCreatedSchema(): Json | undefined {
    const { listPathOperations, itemPathOperations } = this.group;
    const create = listPathOperations.get('POST');
    const hasUndescribedGet = [listPathOperations, itemPathOperations].some((operations) =>
      this.#hasUndescribedResponse(operations.get('GET')),
    );
    if (!create || !hasUndescribedGet || !this.schemas.isObject(this.examples.getOrInferSchema(create.bodies[0])))
      return undefined;
    return this.#locateResponse(create)?.schema ?? { type: 'object' };
  }

  /** Whether the operation responds with 200, but declares neither the type of its body nor an example. */
  #hasUndescribedResponse(operation: ContractOperation | undefined): boolean {
    const success = operation && getSuccessResponse(operation);
    const [media] = success?.media ?? [];
    return (
      success?.status === 200 &&
      (!media || (isJsonType(media.type) && this.schemas.getType(this.examples.getOrInferSchema(media)) === undefined))
    );
  }

  #findSingleObjectRoles(itemSchema: Json): ResourceRoles | undefined {
    this.#itemSchema = itemSchema;
    const roles = this.#buildRoles(
      this.group.listPathOperations,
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
   * its elements match the item schema, and the contract has `POST /pets` and `DELETE /pets/{x}`, but no
   * `POST /pets/{x}`.
   */
  #returnsItemInList(itemPathResponse: ItemLocation): boolean {
    const { listPathOperations, itemPathOperations } = this.group;
    const [readParameter, deleteParameter] = [itemPathOperations.get('GET'), itemPathOperations.get('DELETE')].map(
      (each) => each && getLastParameter(each),
    );
    return (
      listPathOperations.has('POST') &&
      readParameter === deleteParameter &&
      !itemPathOperations.has('POST') &&
      this.#isItem(itemPathResponse.schema)
    );
  }

  #findListRoles(): Role[] {
    const { listPathOperations, itemPathOperations } = this.group;
    const kinds = {
      GET: 'list',
      POST: 'create',
      PUT: 'updateByBodyId',
      PATCH: 'updateByBodyId',
      DELETE: 'removeMany',
    } as const;
    return this.#buildRoles(listPathOperations, kinds, false).filter(({ kind, operation, body, response }) => {
      if (kind === 'list') return response?.isList ?? this.#hasUndescribedResponse(operation);
      if (kind === 'removeMany') return itemPathOperations.size > 0;
      const sendsItems = body !== undefined && this.#isItem(body.schema);
      if (kind === 'updateByBodyId')
        return sendsItems && (body.isList || (itemPathOperations.size > 0 && operation.method === 'PUT'));
      // A POST that receives something other than items, and returns a list, is a search.
      if (response?.isList && !body?.isList && !sendsItems) return false;
      return itemPathOperations.size > 0 || sendsItems;
    });
  }

  /** `POST /settings` adds to the list `/settings/{section}` if its body always says which section is meant. */
  #findCreateOnParentPath(): Role[] {
    const { listPathOperations, itemPathOperations, parentPathPost } = this.group;
    const listOperation = listPathOperations.get('GET');
    const parentParameter = listOperation && findPathParameter(listOperation, getLastParameter(listOperation));
    if (!parentPathPost || !parentParameter || listPathOperations.has('POST') || itemPathOperations.size === 0)
      return [];
    const { name } = parentParameter;
    const alwaysHasParameter = (schema: Json): boolean =>
      this.schemas.isRequired(schema, name) ||
      this.schemas.get(this.schemas.getAt(schema, [name]), 'default') !== undefined;
    return this.#buildRoles(new Map([['POST', parentPathPost]]), { POST: 'create' }, false)
      .filter(({ body }) => body && !body.isList && alwaysHasParameter(body.schema))
      .map((role) => ({ ...role, parentParameter }));
  }

  #findItemRoles(): Role[] {
    const kinds = { GET: 'read', PUT: 'replace', PATCH: 'update', POST: 'update', DELETE: 'remove' } as const;
    return this.#buildRoles(this.group.itemPathOperations, kinds, true).filter(({ operation, body, response }) => {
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
    const itemFieldCount = this.schemas.getFields(this.#itemSchema).size;
    const isListOfItems = (location: ItemLocation | undefined): boolean =>
      location?.isList === true &&
      this.#isItem(location.schema) &&
      this.schemas.getFields(location.schema).size >= itemFieldCount * MIN_OVERLAP;
    return this.group.subpathOperations.flatMap((operation) => {
      const [role] = this.#buildRoles(
        new Map([[operation.method, operation]]),
        { GET: 'search', POST: 'create', PUT: 'updateByBodyId', PATCH: 'updateByBodyId' },
        false,
      );
      if (role?.kind === 'search')
        return isListOfItems(role.response) && operation.parameters.some(({ location }) => location === 'query')
          ? [role]
          : [];
      return role &&
        isListOfItems(role.body) &&
        /(?:bulk|batch|many|create|import)[^/]*$/i.test(operation.template) &&
        !/delete|remove|get[^/]*$/i.test(operation.template)
        ? [role]
        : [];
    });
  }

  /** Builds a role for each operation whose HTTP method is a key of `kinds`. */
  #buildRoles(
    operations: PathGroup['listPathOperations'],
    kinds: Readonly<Record<string, ActionKind>>,
    hasIdInPath: boolean,
  ): Role[] {
    return [...operations.values()].flatMap((operation) => {
      const kind = kinds[operation.method];
      const [media] = operation.bodies;
      // A JSON Patch is a list of objects, but not of items.
      const bodyMedia = media?.type.includes('json-patch') && operation.method === 'PATCH' ? undefined : media;
      const body = locateItem(
        this.schemas,
        this.examples.getOrInferSchema(bodyMedia),
        this.group.lastPathWord,
        this.#itemSchema,
      );
      return kind ? [{ operation, kind, hasIdInPath, body, response: this.#locateResponse(operation) }] : [];
    });
  }

  #locateResponse(operation: ContractOperation | undefined): ItemLocation | undefined {
    const media = operation && getSuccessResponse(operation)?.media[0];
    const schema = media && isJsonOrXml(media) ? this.examples.getOrInferSchema(media) : undefined;
    return this.#itemSchema === undefined || this.group.listPathOperations.get('GET') === operation
      ? locateItems(this.schemas, schema, this.group.lastPathWord)
      : locateItem(this.schemas, schema, this.group.lastPathWord, this.#itemSchema);
  }

  /** Whether a schema shares enough fields with the item schema. It is also true if either declares no fields. */
  #isItem(schema: Json): boolean {
    const isFreeForm = [schema, this.#itemSchema].some((each) => this.schemas.getFields(each).size === 0);
    return isFreeForm || measureOverlap(this.schemas, schema, this.#itemSchema) >= MIN_OVERLAP;
  }
}
