import { type DocumentNode, Kind, type SelectionSetNode } from 'graphql';
import { collectFragments } from './selections.js';

export const INTROSPECTION_FIELDS = new Set(['__schema', '__type']);

/** Returns the deepest nesting of fields, ignoring introspection. It is safe to call on an invalid document. */
export function measureDepth(document: DocumentNode): number {
  const fragments = collectFragments(document);
  const depths = new Map<SelectionSetNode, number>();

  function measureSelectionSet(set: SelectionSetNode | undefined): number {
    if (!set) return 0;
    const cachedDepth = depths.get(set);
    if (cachedDepth !== undefined) return cachedDepth;
    // This entry stops the recursion if fragments form a cycle. Validation reports the cycle later.
    depths.set(set, 0);
    let deepest = 0;
    for (const node of set.selections) {
      const isField = node.kind === Kind.FIELD;
      if (isField && INTROSPECTION_FIELDS.has(node.name.value)) continue;
      const fieldOrFragment = node.kind === Kind.FRAGMENT_SPREAD ? fragments.get(node.name.value) : node;
      deepest = Math.max(deepest, measureSelectionSet(fieldOrFragment?.selectionSet) + (isField ? 1 : 0));
    }
    depths.set(set, deepest);
    return deepest;
  }

  const operations = document.definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  return operations.reduce((deepest, { selectionSet }) => Math.max(deepest, measureSelectionSet(selectionSet)), 0);
}
