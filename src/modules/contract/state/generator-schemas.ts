import { Problem, quote } from '../../../core/errors.js';
import type { DeclaredSchema } from '../../../core/generate/generate-items.js';
import { type JsonObject, withField } from '../../../core/json/value.js';
import { getIdText, getItemId } from '../../../core/store/ids.js';
import type { ContractModel } from '../contract-model.js';
import type { Resource } from '../resources/resource.js';
import { IdAllocator } from './id-allocator.js';
import { joinParents, withParentKey } from './resource-items.js';

/**
 * Builds the schema from which the data generator creates a resource's items. Each item gets an id that the contract
 * allows, and an item of a nested resource gets an existing parent.
 */
export function buildGeneratorSchema(
  contract: ContractModel,
  resource: Resource,
  resources: readonly Resource[],
): DeclaredSchema {
  const { name, path, idField, keyField, isNested, isSingle, generatesIds, getSeed } = resource;
  const parent = resources.find((other) => !other.isNested && path.startsWith(`${other.path}/{}/`));
  return {
    schema: resource.itemSchema,
    resolveRef: contract.document.resolveRef,
    createIdSetter(collections, faker) {
      // Only a list directly below a top-level resource, such as `/owners/{}/pets`, can be given parents.
      const hasOneParameter = path.split('{}').length === 2;
      const parentKeys = parent && !isSingle && hasOneParameter ? collections.getIds(parent.name) : [];
      if (isNested && parentKeys.length === 0) {
        throw new Problem('cannot_generate', `${quote(name)} has no parent to generate items for.`, {
          hint: parent
            ? `Generate ${parent.name} too. Only the lists directly below it can be generated.`
            : 'Create its items through the contract.',
        });
      }
      // The initial items of a nested resource are not stored until they are changed, but their ids are taken too.
      const existingItems = [...(collections.dataset.collection(name)?.items ?? []), ...(isNested ? getSeed() : [])];
      const usedIds = new Set(
        existingItems
          .flatMap((item) => [getIdText(item, idField), getIdText(item, keyField)])
          .filter((id) => id !== undefined),
      );
      const allocator = new IdAllocator(contract, resource, existingItems, (id) => usedIds.has(id));
      return (generated): JsonObject => {
        const keepsGeneratedId = !generatesIds && !usedIds.has(getIdText(generated, idField) ?? '');
        const id =
          (keepsGeneratedId ? getItemId(generated, idField) : undefined) ??
          allocator.allocate(generated, faker.string.uuid());
        usedIds.add(String(id));
        const item = withField(generated, idField, id);
        if (!isNested || !parent) return withField(item, keyField, id);
        // The parent is stored under its `keyField`, but a path such as `/users/{username}` names it by its `idField`.
        const parentKey = String(faker.helpers.arrayElement(parentKeys));
        const parentId =
          getIdText(collections.dataset.collection(parent.name)?.find(parentKey)?.value, parent.idField) ?? parentKey;
        return withParentKey(item, joinParents([parentId]), String(id));
      };
    },
  };
}
