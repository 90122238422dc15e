import { getValueAt } from '../../../core/json/paths.js';
import { isArray, isObject, type JsonObject, withField, withoutField } from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import type { ContractModel } from '../contract-model.js';
import { getSuccessResponse } from '../document/operations.js';
import { IdAllocator } from '../state/id-allocator.js';
import type { Resource } from './resource.js';
import type { Role } from './roles.js';

/** How many items are generated for a resource that has no example and no operation that creates an item. */
const GENERATED_ITEM_COUNT = 5;

/** Returns the items of each example that the operation's success response declares. */
function listExampleItems({ examples }: ContractModel, role: Role | undefined): JsonObject[][] {
  const media = role && getSuccessResponse(role.operation)?.media[0];
  return examples
    .listDeclared(media?.definition)
    .map((example) => getValueAt(example, role?.response?.path ?? []) ?? null)
    .filter((value) => isArray(value) === role?.response?.isList)
    .map((value) => [value].flat().filter(isObject));
}

function findExampleItems(contract: ContractModel, resource: Resource, roles: readonly Role[]): JsonObject[] {
  const { examples, schemas } = contract;
  const { itemSchema, idField, isStrict } = resource;
  const findItems = (kind: Role['kind']): JsonObject[][] =>
    listExampleItems(
      contract,
      roles.find((role) => role.kind === kind),
    );
  const items = [...findItems('read').flat(), ...examples.listDeclaredInSchema(itemSchema).filter(isObject)];
  const listExample = [...findItems('list'), ...findItems('search')].find((list) => list.length > 0);
  // The example of one item often has more fields than the same item has in the example of the list.
  const withDetails = (item: JsonObject): JsonObject => ({
    ...item,
    ...items.find(
      (other) => getIdText(item, idField) !== undefined && getIdText(other, idField) === getIdText(item, idField),
    ),
  });
  if (listExample) return isStrict ? listExample : listExample.map(withDetails);
  if (items.length > 0) return items;
  const hasFieldExamples = [...schemas.getFields(itemSchema).values()].some(
    (field) => examples.listDeclaredInSchema(field).length > 0,
  );
  const item = hasFieldExamples ? examples.generate(itemSchema, resource.name) : undefined;
  if (!isObject(item)) return [];
  return [
    examples.listDeclaredInSchema(schemas.getFields(itemSchema).get(idField)).length > 0 || !resource.generatesIds
      ? item
      : withoutField(item, idField),
  ];
}

/**
 * Returns a resource's initial items, which come from the contract's examples. Without examples, items are generated,
 * unless the resource has an operation that creates items. A single object has no initial items.
 */
export function buildSeed(contract: ContractModel, resource: Resource, roles: readonly Role[]): JsonObject[] {
  const { name, itemSchema, idField, isSingle, isStrict } = resource;
  if (isSingle) return [];
  let items = findExampleItems(contract, resource, roles);
  if (items.length === 0 && !roles.some(({ kind }) => kind === 'create')) {
    items = Array.from({ length: GENERATED_ITEM_COUNT }, (_, index) =>
      contract.examples.generate(itemSchema, name, { variant: index }),
    )
      .filter(isObject)
      .map((item) => (resource.generatesIds ? withoutField(item, idField) : item));
  }
  const ids = items.map((item) => getIdText(item, idField));
  const uniqueItems = items.filter((_, index) => ids[index] === undefined || ids.indexOf(ids[index]) === index);
  // A plain REST collection (`isStrict`) responds with every stored field, even one that the schema does not declare.
  // An added id would therefore make its responses differ from the example.
  if (isStrict && !contract.schemas.getFields(itemSchema).has(idField)) return uniqueItems;
  const allocator = new IdAllocator(contract, resource, uniqueItems);
  return uniqueItems.map((item, index) =>
    getIdText(item, idField) === undefined
      ? withField({ [idField]: null, ...item }, idField, allocator.allocate(item, `seed ${index}`))
      : item,
  );
}
