import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  type SelectionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import { numberFromLiteral } from '../../../core/json/number.js';
import { type Json, buildObject } from '../../../core/json/value.js';

export type Variables = ReadonlyMap<string, Json>;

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
  readonly alias: string;
  readonly name: string;
  readonly nodes: readonly FieldNode[];
}

/** Reads the selections of a valid document, with its variables filled in. */
export class Selections {
  readonly #fragments: ReadonlyMap<string, FragmentDefinitionNode>;

  constructor(
    document: DocumentNode,
    private readonly variables: Variables,
  ) {
    this.#fragments = collectFragments(document);
  }

  getArguments({ nodes }: SelectedField): Map<string, Json> {
    return new Map(evaluateEntries(nodes[0]!.arguments ?? [], this.variables));
  }

  /**
   * Returns undefined if the nodes have no selection set. Every fragment applies, because the schema has no interfaces
   * or unions.
   */
  collectFields(nodes: readonly { selectionSet?: SelectionSetNode | undefined }[]): SelectedField[] | undefined {
    if (!nodes.some(({ selectionSet }) => selectionSet)) return undefined;
    const fields = new Map<string, FieldNode[]>();
    const spread = new Set<string>();
    const collect = ({ selectionSet }: (typeof nodes)[number]): void => {
      for (const node of selectionSet?.selections ?? []) {
        if (!this.#isIncluded(node)) continue;
        if (node.kind === Kind.FIELD) {
          const alias = (node.alias ?? node.name).value;
          (fields.get(alias) ?? fields.set(alias, []).get(alias)!).push(node);
        } else if (node.kind === Kind.INLINE_FRAGMENT) collect(node);
        else if (spread.size < spread.add(node.name.value).size) collect(this.#fragments.get(node.name.value)!);
      }
    };
    nodes.forEach(collect);
    return [...fields].map(([alias, all]) => ({ alias, name: all[0]!.name.value, nodes: all }));
  }

  #isIncluded({ directives = [] }: SelectionNode): boolean {
    return directives.every(({ name, arguments: [condition] = [] }) => {
      const value = condition && evaluateValueNode(condition.value, this.variables);
      if (typeof value === 'boolean') return value === (name.value === 'include');
      throw new GraphQLError(`The "if" of @${name.value} must be true or false.`, { nodes: condition ?? name });
    });
  }
}
