import { getField, type Json } from '../../../core/json/value.js';
import type { ContractModel } from '../contract-model.js';
import type { ContractOperation } from '../document/operations.js';
import { measureOverlap, MIN_OVERLAP } from './envelopes.js';
import { buildIdSchema, findFieldWithSameEnum, findIdField, isGeneratedIdName } from './id-field.js';
import { endsInParameter, findPathParameter, getLastParameter, groupByList, type PathGroup } from './paths.js';
import { DELETIONS_COLLECTION, type Resource, type ResourceAction, NESTED_KEY_FIELD } from './resource.js';
import { type ResourceRoles, RoleFinder } from './roles.js';
import { buildSeed } from './seed.js';

const VERSION_SEGMENT = /^(?:api|v\d[\w.]*|[\d.-]+)$/;

/** A group of paths that looks like a resource, before it has a name. */
interface ResourceCandidate extends ResourceRoles {
  readonly group: PathGroup;
  /** Whether the paths form a plain REST collection: `/pets` returns a bare array, and `/pets/{id}` exists. */
  readonly isStrict: boolean;
}

export interface ContractResources {
  readonly resources: readonly Resource[];
  readonly actions: ReadonlyMap<ContractOperation, ResourceAction>;
  /**
   * Maps a collection's name to the collection that has its items in data that version 0.1 of this server saved, such
   * as `pets-2` to `pets`. That version stored two paths such as `/v1/pets` and `/pets` in one collection.
   */
  readonly copiedFrom: ReadonlyMap<string, string>;
}

/** Gives each collection a unique name. Stored data is found by these names, so the rules must not change. */
class CollectionNamer {
  readonly copiedFrom = new Map<string, string>();
  readonly #taken = new Set([DELETIONS_COLLECTION]);

  allocate({ group: { path, lastPathWord }, isStrict }: ResourceCandidate): string {
    const segments = path.split('/').filter((segment) => segment && !segment.includes('{'));
    const joined = segments.join('-');
    const nameWithoutVersion =
      segments
        .filter((segment) => !VERSION_SEGMENT.test(segment))
        .join('-')
        .replace(/\.\w+$/, '') || lastPathWord;
    const choices = isStrict
      ? [segments.at(-1) ?? lastPathWord, joined]
      : [path.includes('{') ? nameWithoutVersion : lastPathWord, nameWithoutVersion, joined];
    let name = choices.find((choice) => !this.#taken.has(choice));
    for (let number = 2; name === undefined; number++) {
      if (!this.#taken.has(`${joined}-${number}`)) name = `${joined}-${number}`;
      if (name !== undefined && isStrict) this.copiedFrom.set(name, joined);
    }
    this.#taken.add(name);
    return name;
  }
}

function chooseIdFields(
  { schemas, settings }: ContractModel,
  name: string,
  candidate: ResourceCandidate,
): Pick<Resource, 'idField' | 'keyField' | 'idSchema'> {
  const { DataStore, Accounts } = settings;
  const { group, isStrict, isSingle, itemSchema, roles } = candidate;
  const [itemOperation] = group.itemPathOperations.values();
  const parameter = itemOperation && getLastParameter(itemOperation);
  const parameterSchemas = [...group.itemPathOperations.values()].flatMap(
    (operation) => findPathParameter(operation, getLastParameter(operation))?.schema ?? [],
  );
  const listSchema = roles.find(({ kind }) => kind === 'list')?.response?.schema;
  const responseFields = new Map([...schemas.getFields(listSchema), ...schemas.getFields(itemSchema)]);
  const requestFields = schemas.getFields(roles.find(({ kind }) => kind === 'create')?.body?.schema);
  // If the responses declare no fields, the id is looked for among the request's fields and one field that the server
  // would add: `slug` if the path parameter is named so, and else the default id field.
  const fields =
    responseFields.size > 0 || isStrict
      ? responseFields
      : new Map([[/slug$/i.test(parameter ?? '') ? 'slug' : DataStore.IdField, {}], ...requestFields]);
  const configuredIdField = Object.hasOwn(DataStore.IdFields, name) ? DataStore.IdFields[name] : undefined;
  const strictIdField =
    parameter !== undefined && schemas.getFields(listSchema).has(parameter) ? parameter : DataStore.IdField;
  const inferredIdField =
    isStrict && fields.has(strictIdField)
      ? strictIdField
      : findIdField([...fields.keys()], parameter, group.lastPathWord);
  const fieldWithSameEnum = isStrict ? undefined : findFieldWithSameEnum(schemas, fields, parameterSchemas[0]);
  const idField =
    configuredIdField ?? (isSingle ? undefined : (inferredIdField ?? fieldWithSameEnum)) ?? DataStore.IdField;
  const idSchema = buildIdSchema(schemas, fields.get(idField), parameterSchemas);

  if (isSingle || group.path.includes('{')) return { idField, idSchema, keyField: NESTED_KEY_FIELD };
  if (isStrict) return { idField, idSchema, keyField: configuredIdField ?? strictIdField };
  // Items are normally stored under `DataStore.IdField`. If the schema has that field for another purpose, its values
  // may repeat, so the items are stored under `idField` instead. Accounts always use `DataStore.IdField`, because their
  // tokens refer to that field.
  const usesDefaultIdField = !fields.has(DataStore.IdField) || (Accounts.Enabled && Accounts.Collection === name);
  return { idField, idSchema, keyField: configuredIdField ?? (usesDefaultIdField ? DataStore.IdField : idField) };
}

function buildResource(contract: ContractModel, name: string, candidate: ResourceCandidate): Resource {
  const { schemas } = contract;
  const { group, itemSchema, isSingle, isStrict, roles } = candidate;
  const ids = chooseIdFields(contract, name, candidate);
  const isItem = (schema: Json | undefined): schema is Json =>
    schema !== undefined && measureOverlap(schemas, schema, itemSchema) >= MIN_OVERLAP;
  let seed: ReturnType<Resource['getSeed']> | undefined;
  const resource: Resource = {
    ...ids,
    name,
    path: group.path,
    lastPathWord: group.lastPathWord,
    isSingle,
    isStrict,
    isNested: ids.keyField === NESTED_KEY_FIELD,
    generatesIds: isGeneratedIdName(ids.idField) || schemas.get(ids.idSchema, 'readOnly') === true,
    itemSchema,
    responseSchemas: [itemSchema, ...roles.map(({ response }) => response?.schema).filter(isItem)],
    requestSchemas: roles.flatMap(({ body }) => body?.schema ?? []),
    getSeed: () => (seed ??= buildSeed(contract, resource, roles)),
  };
  return resource;
}

/** Returns a list with one candidate, or an empty list if the group is not a resource. */
function findCandidate(contract: ContractModel, group: PathGroup): ResourceCandidate[] {
  const resourceRoles = new RoleFinder(group, contract.schemas, contract.examples).find();
  if (!resourceRoles) return [];
  const list = resourceRoles.roles.find(({ kind }) => kind === 'list');
  const hasListSchema = getField(list?.operation.responses[0]?.media[0]?.definition, 'schema') !== undefined;
  const hasTopLevelItemPath = [...group.itemPathOperations.values()].some(({ template }) =>
    /^[^{]+\{[^{]+\}$/.test(template),
  );
  const returnsBareArray = list?.response?.path.length === 0;
  const isStrict = hasTopLevelItemPath && hasListSchema && returnsBareArray;
  if (!contract.isSelfGenerated) return [{ ...resourceRoles, group, isStrict }];
  // In a document that this server generated, only the strict resources count. The server's own routes serve the rest.
  return isStrict ? [{ ...resourceRoles, group, isStrict }] : [];
}

/** Finds the resources that a contract's paths imply, and what each operation does to one. */
export function findResources(contract: ContractModel): ContractResources {
  const candidates = groupByList(contract.operations).flatMap((group) => findCandidate(contract, group));
  const collectionNamer = new CollectionNamer();
  const resources: Resource[] = [];
  const actions = new Map<ContractOperation, ResourceAction>();
  for (const candidate of candidates.toSorted((a, b) => Number(b.isStrict) - Number(a.isStrict))) {
    // A path such as `/pets/{id}` that is already the item path of one resource cannot be the list of another.
    if (endsInParameter(candidate.group.path) && candidate.roles.some(({ operation }) => actions.has(operation)))
      continue;
    // A path such as `/pets/search` may already belong to the resource `/pets`.
    const roles = candidate.roles.filter(
      ({ operation }) => !actions.has(operation) || candidate.group.itemPathOperations.size > 0,
    );
    if (roles.length === 0) continue;
    const resource = buildResource(contract, collectionNamer.allocate(candidate), candidate);
    resources.push(resource);
    for (const { operation, kind, hasIdInPath, body, parentParameter } of roles) {
      const isSubpath = candidate.group.subpathOperations.includes(operation);
      if (!isSubpath || !actions.has(operation))
        actions.set(operation, {
          kind,
          resource,
          hasIdInPath,
          bodyPath: body?.path ?? [],
          bodySchema: body?.schema,
          parentParameter,
        });
    }
  }
  return { resources, actions, copiedFrom: collectionNamer.copiedFrom };
}
