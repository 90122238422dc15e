import {
  GraphQLBoolean,
  type GraphQLFieldConfig,
  type GraphQLFieldConfigArgumentMap,
  GraphQLFloat,
  GraphQLID,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLInt,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLScalarType,
  GraphQLSchema,
  GraphQLString,
} from 'graphql';
import { quote } from '../../../core/errors.js';
import { BIG_NUMBER } from './big-number.js';
import { memoize } from './memoize.js';
import {
  type CollectionModel,
  type FieldModel,
  type GraphqlModel,
  getStoredKey,
  RESOURCES_FIELD,
  type ScalarName,
  type TypeModel,
  type MutationVerb,
  MUTATION_VERBS,
} from './model.js';
import { toPascalCase } from './names.js';

type FieldConfig = GraphQLFieldConfig<unknown, unknown>;

const JSON_SCALAR = new GraphQLScalarType({ name: 'JSON', description: 'Any JSON value.' });
const SCALARS: Readonly<Record<ScalarName, GraphQLScalarType>> = {
  Int: GraphQLInt,
  Float: GraphQLFloat,
  String: GraphQLString,
  Boolean: GraphQLBoolean,
  ID: GraphQLID,
  BigNumber: BIG_NUMBER,
  JSON: JSON_SCALAR,
};
const NON_NULL_STRING = new GraphQLNonNull(GraphQLString);

const FILTER_ARGUMENTS: GraphQLFieldConfigArgumentMap = {
  _where: { type: JSON_SCALAR, description: 'A condition, such as {or: [{age: {gt: 30}}, {name: {eq: "Ada"}}]}.' },
  _q: { type: GraphQLString, description: 'A part of any value at any depth, ignoring case.' },
};
const LIST_ARGUMENTS: GraphQLFieldConfigArgumentMap = {
  ...FILTER_ARGUMENTS,
  _sort: { type: new GraphQLList(NON_NULL_STRING), description: 'Fields, ascending unless they start with "-".' },
  _skip: { type: GraphQLInt },
  _take: { type: GraphQLInt },
};

const CHANGE_TYPE = new GraphQLObjectType({
  name: 'Change',
  fields: {
    method: { type: NON_NULL_STRING },
    path: { type: NON_NULL_STRING },
    collection: { type: NON_NULL_STRING },
    itemId: { type: JSON_SCALAR },
    item: { type: JSON_SCALAR, description: 'As the write left it. Null after a removal.' },
  },
});
const SUBSCRIPTION_TYPE = new GraphQLObjectType({
  name: 'Subscription',
  fields: { changed: { type: new GraphQLNonNull(CHANGE_TYPE), args: { collection: { type: GraphQLString } } } },
});

function wrapInLists<T extends GraphQLInputType | GraphQLOutputType>(type: T, listDepth: number): T {
  return listDepth === 0 ? type : (new GraphQLList(wrapInLists(type, listDepth - 1)) as unknown as T);
}

/** Builds a config for each field of a type. A field is left out if `map` returns undefined. */
function mapFields<T>(
  { fields }: TypeModel,
  map: (field: FieldModel, name: string) => T | undefined,
): Record<string, T> {
  return Object.fromEntries(
    [...fields].map(([name, field]) => [name, map(field, name)]).filter(([, config]) => config),
  );
}

/**
 * Returns the name of a type's input type, such as `UserFieldsInput` for `User`. A type name that starts with a
 * mutation verb gets `_` before `FieldsInput`. Otherwise the type `AddCustom` and the mutation `addCustomFields` would
 * both have an input type named `AddCustomFieldsInput`.
 */
function getInputTypeName({ name }: TypeModel): string {
  return `${name}${/^(?:Add|Update|Replace|Delete)(?![a-z])/.test(name) ? '_' : ''}FieldsInput`;
}

class SchemaBuilder {
  /** Returns an argument for each stored scalar field of a type, which filters by that field: `users(age: 30)`. */
  readonly #getEqualityArguments = memoize((type: TypeModel) =>
    mapFields(type, ({ origin, type: scalar, isId }) =>
      origin.kind === 'stored' && typeof scalar === 'string' ? { type: isId ? GraphQLID : SCALARS[scalar] } : undefined,
    ),
  );

  readonly #getOutputType: (type: TypeModel) => GraphQLObjectType = memoize(
    (type) => new GraphQLObjectType({ name: type.name, fields: () => this.#buildOutputFields(type) }),
  );

  readonly #getInputType: (type: TypeModel) => GraphQLInputObjectType = memoize(
    (type) =>
      new GraphQLInputObjectType({
        name: getInputTypeName(type),
        description: 'Takes other fields too.',
        fields: () => this.#buildInputFields(type),
      }),
  );

  build({ query, collections }: GraphqlModel): GraphQLSchema {
    const resources = {
      type: new GraphQLNonNull(new GraphQLList(NON_NULL_STRING)),
      description: 'The names of the resources, as REST has them.',
    };
    const mutations = [...collections.values()].flatMap((collection) =>
      MUTATION_VERBS.map((verb) => [verb + collection.suffix, this.#buildMutationField(verb, collection)] as const),
    );
    return new GraphQLSchema({
      query: new GraphQLObjectType({
        name: query.name,
        fields: { ...this.#buildOutputFields(query), [RESOURCES_FIELD]: resources },
      }),
      mutation:
        mutations.length > 0
          ? new GraphQLObjectType({ name: 'Mutation', fields: Object.fromEntries(mutations) })
          : undefined,
      subscription: SUBSCRIPTION_TYPE,
      // Every scalar is listed, so that a variable can have that type even if no field in the data does.
      types: Object.values(SCALARS),
    });
  }

  #buildInputFields(containingType: TypeModel): GraphQLInputFieldConfigMap {
    return mapFields(containingType, ({ origin, type, listDepth }) => {
      if (origin.kind !== 'stored') return undefined;
      const namedType = typeof type === 'string' ? SCALARS[type] : this.#getInputType(type);
      return { type: wrapInLists(namedType, listDepth) };
    });
  }

  #buildOutputFields(containingType: TypeModel): Record<string, FieldConfig> {
    return mapFields(containingType, ({ origin, type, listDepth }, name): FieldConfig => {
      const equalityArguments = typeof type === 'string' ? {} : this.#getEqualityArguments(type);
      if (origin.kind === 'count')
        return { type: new GraphQLNonNull(GraphQLInt), args: { ...equalityArguments, ...FILTER_ARGUMENTS } };
      const outputType = wrapInLists(typeof type === 'string' ? SCALARS[type] : this.#getOutputType(type), listDepth);
      const isNonNull =
        listDepth > 0 && (origin.kind === 'resource' || (origin.kind === 'link' && origin.link.kind !== 'parent'));
      const key = origin.kind === 'resource' ? origin.resource : getStoredKey(containingType, name);
      return {
        type: isNonNull ? new GraphQLNonNull(outputType) : outputType,
        args: { ...equalityArguments, ...(listDepth > 0 && LIST_ARGUMENTS) },
        description: key === name ? undefined : `Stored as ${quote(key)}.`,
      };
    });
  }

  #buildMutationField(verb: MutationVerb, { field, suffix, idName, type }: CollectionModel): FieldConfig {
    const name = toPascalCase(verb) + suffix;
    const fields: GraphQLInputFieldConfigMap = {
      ...(verb !== 'add' && { [idName]: { type: new GraphQLNonNull(GraphQLID) } }),
      ...(verb !== 'delete' && {
        [verb === 'update' ? 'patch' : field]: { type: new GraphQLNonNull(this.#getInputType(type)) },
      }),
    };
    const args = { input: { type: new GraphQLNonNull(new GraphQLInputObjectType({ name: `${name}Input`, fields })) } };
    if (verb === 'delete') return { args, type: GraphQLBoolean, description: 'False if there was no such item.' };
    return {
      args,
      type: new GraphQLObjectType({ name: `${name}Payload`, fields: { [field]: { type: this.#getOutputType(type) } } }),
    };
  }
}

/** Returns the model's cached schema. The schema has no resolvers, and is used for introspection and validation. */
export const getGraphqlSchema = memoize((model: GraphqlModel) => new SchemaBuilder().build(model));

/** Returns the input type of a collection's items in mutations. */
export function getItemInputType(model: GraphqlModel, { type }: CollectionModel): GraphQLInputObjectType {
  return getGraphqlSchema(model).getType(getInputTypeName(type)) as GraphQLInputObjectType;
}
