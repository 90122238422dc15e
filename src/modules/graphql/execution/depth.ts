import { type DocumentNode, Kind, type SelectionSetNode } from 'graphql';
import { collectFragments } from './selections.js';

export const INTROSPECTION_FIELDS = new Set(['__schema', '__type']);

/** Returns the deepest nesting of fields, ignoring introspection. It is safe to call on an invalid document. */
export function measureDepth(document: DocumentNode): number {
  const fragments = collectFragments(document);
  const known = new Map<SelectionSetNode, number>();

  function measureSelectionSet(set: SelectionSetNode | undefined): number {
    if (!set || known.has(set)) return set ? known.get(set)! : 0;
    // This entry stops the recursion if fragments form a cycle. Validation reports the cycle later.
    known.set(set, 0);
    let deepest = 0;
    for (const node of set.selections) {
      if (node.kind === Kind.FIELD && INTROSPECTION_FIELDS.has(node.name.value)) continue;
      const inner = node.kind === Kind.FRAGMENT_SPREAD ? fragments.get(node.name.value) : node;
      deepest = Math.max(deepest, measureSelectionSet(inner?.selectionSet) + Number(node.kind === Kind.FIELD));
    }
    known.set(set, deepest);
    return deepest;
  }

  const operations = document.definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  return operations.reduce((deepest, { selectionSet }) => Math.max(deepest, measureSelectionSet(selectionSet)), 0);
}
