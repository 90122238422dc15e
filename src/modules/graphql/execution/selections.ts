import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  type SelectionNode,
  type ValueNode,
} from 'graphql';
import { numberFromLiteral } from '../../../core/json/number.js';
import { type Json, buildObject } from '../../../core/json/value.js';

export type Variables = ReadonlyMap<string, Json>;

/** An operation, a fragment or a field. */
type SelectionParent = Pick<FieldNode, 'selectionSet'>;

/**
 * Converts a value node to JSON, and keeps every digit of a number, unlike the `graphql` package. An enum value becomes
 * a string. Returns undefined for a variable that has no value.
 */
export function evaluateValueNode(node: ValueNode, variables: Variables): Json | undefined {
  switch (node.kind) {
    case Kind.VARIABLE:
      return variables.get(node.name.value);
    case Kind.INT:
    case Kind.FLOAT:
      return numberFromLiteral(node.value);
    case Kind.NULL:
      return null;
    case Kind.LIST:
      return node.values.map((element) => evaluateValueNode(element, variables) ?? null);
    case Kind.OBJECT:
      return buildObject(evaluateEntries(node.fields, variables));
    default:
      return node.value;
  }
}

function evaluateEntries(
  nodes: readonly { name: { value: string }; value: ValueNode }[],
  variables: Variables,
): [string, Json][] {
  return nodes.flatMap(({ name, value: node }): [string, Json][] => {
    const value = evaluateValueNode(node, variables);
    return value === undefined ? [] : [[name.value, value]];
  });
}

export function collectFragments({ definitions }: DocumentNode): Map<string, FragmentDefinitionNode> {
  const fragments = definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  return new Map(fragments.map((fragment) => [fragment.name.value, fragment]));
}

/** All the field nodes that share one response key. */
export interface SelectedField {
  /** The key in the result. It is the name of the field unless the query gives an alias. */
  readonly alias: string;
  readonly name: string;
  readonly nodes: [FieldNode, ...FieldNode[]];
}

/** Collects the fields and arguments of a valid document, applying its variables, fragments, `@skip` and `@include`. */
export class Selections {
  readonly #fragments: ReadonlyMap<string, FragmentDefinitionNode>;

  constructor(
    document: DocumentNode,
    private readonly variables: Variables,
  ) {
    this.#fragments = collectFragments(document);
  }

  getArguments({ nodes }: SelectedField): Map<string, Json> {
    return new Map(evaluateEntries(nodes[0].arguments ?? [], this.variables));
  }

  /** Returns undefined if the field has no selection set. */
  collectSubfields({ nodes }: SelectedField): SelectedField[] | undefined {
    return nodes.some(({ selectionSet }) => selectionSet) ? this.collectFields(nodes) : undefined;
  }

  /** Collects the fields that `parents` select. Type conditions are ignored: the schema has no interfaces or unions. */
  collectFields(parents: readonly SelectionParent[]): SelectedField[] {
    const fields = new Map<string, SelectedField>();
    const visitedFragments = new Set<SelectionParent>();
    const collect = ({ selectionSet }: SelectionParent): void => {
      for (const node of selectionSet?.selections ?? []) {
        if (!this.#isIncluded(node)) continue;
        if (node.kind === Kind.FIELD) {
          const alias = (node.alias ?? node.name).value;
          const field = fields.get(alias);
          if (field) field.nodes.push(node);
          else fields.set(alias, { alias, name: node.name.value, nodes: [node] });
          continue;
        }
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : this.#fragments.get(node.name.value);
        if (!fragment || visitedFragments.has(fragment)) continue;
        visitedFragments.add(fragment);
        collect(fragment);
      }
    };
    parents.forEach(collect);
    return [...fields.values()];
  }

  /** Applies `@skip` and `@include`. Validation has already rejected any other directive on a selection. */
  #isIncluded({ directives = [] }: SelectionNode): boolean {
    return directives.every(({ name, arguments: [condition] = [] }) => {
      const value = condition && evaluateValueNode(condition.value, this.variables);
      if (typeof value === 'boolean') return value === (name.value === 'include');
      throw new GraphQLError(`The "if" of @${name.value} must be true or false.`, { nodes: condition ?? name });
    });
  }
}
