import { toSingular } from '../../../core/inflect.js';
import type { Kind, Shape } from '../../../core/shape/inference.js';
import type { SchemaCatalog, Relation } from '../../../core/store/catalog.js';
import { memoize } from './memoize.js';
import {
  type CollectionModel,
  type FieldModel,
  type GraphqlModel,
  RESOURCES_FIELD,
  type ScalarName,
  type TypeModel,
} from './model.js';
import { toGraphqlName, NameAllocator, toPascalCase } from './names.js';

const RESERVED_TYPE_NAMES = [
  'Query',
  'Mutation',
  'Subscription',
  'Change',
  'Int',
  'Float',
  'BigNumber',
  'String',
  'Boolean',
  'ID',
  'JSON',
];
/** Generated input and payload types have these suffixes, so types inferred from the data must avoid them. */
const GENERATED_SUFFIX = /(?:Input|Payload)$/;

/** A field gets the first scalar type that covers all the kinds of value found in it. */
const SCALARS: readonly (readonly [ScalarName, readonly Kind[]])[] = [
  ['String', ['string']],
  ['Boolean', ['boolean']],
  ['Int', ['int']],
  ['Float', ['int', 'float']],
  ['BigNumber', ['int', 'float', 'long', 'decimal']],
];

/** Infers the GraphQL model from the shapes and relations in a `SchemaCatalog`. */
class ModelBuilder {
  readonly #typeNames = new NameAllocator(RESERVED_TYPE_NAMES);
  readonly #queryFieldNames = new NameAllocator([RESOURCES_FIELD]);
  readonly #mutationSuffixes = new NameAllocator();
  readonly #query: TypeModel = { name: 'Query', fields: new Map() };
  readonly #collections = new Map<string, CollectionModel>();
  /** The type and shape of each collection's items, keyed by the collection's name. */
  readonly #itemTypes = new Map<string, { readonly type: TypeModel; readonly shape: Shape }>();

  constructor(private readonly catalog: SchemaCatalog) {}

  build(): GraphqlModel {
    const { resources, relations } = this.catalog;
    const getQueryFieldName = this.#queryFieldNames.allocateForKeys(resources.map(({ name }) => name));
    // Item types are named first, so that the types of nested objects cannot take their names.
    for (const { name, shape } of resources.filter(({ isCollection }) => isCollection)) {
      const type = { ...this.#createType(toPascalCase(toSingular(name)), name), collection: name };
      this.#itemTypes.set(name, { type, shape });
    }
    for (const { name: resource, shape } of resources) {
      const itemType = this.#itemTypes.get(resource)?.type;
      const field = getQueryFieldName(resource);
      if (itemType) {
        this.#addCollection(resource, shape, itemType, field);
      } else {
        const origin = { kind: 'resource', resource } as const;
        this.#query.fields.set(field, { origin, ...this.#inferType(shape, toPascalCase(resource), resource) });
      }
    }
    for (const relation of relations) this.#addRelation(relation, getQueryFieldName(relation.name));
    return { catalog: this.catalog, query: this.#query, collections: this.#collections };
  }

  /** Adds the item type's fields, and the collection's list field, count field and mutation names. */
  #addCollection(resource: string, shape: Shape, type: TypeModel, field: string): void {
    const idField = this.catalog.conventions.getIdField(resource);
    const idName = toGraphqlName(idField);
    this.#addFields(type, shape, resource);
    // GraphQL requires a type to have at least one field.
    if (type.fields.size === 0)
      type.fields.set(idName, { origin: { kind: 'stored', key: idField }, type: 'JSON', listDepth: 0, isId: true });

    const hasNoObjects = shape.kinds.length > 0 && !shape.kinds.includes('object');
    const element = hasNoObjects ? this.#inferType(shape, `${type.name}Value`, resource) : { type, listDepth: 0 };
    const { fields } = this.#query;
    fields.set(field, { origin: { kind: 'resource', resource }, type: element.type, listDepth: element.listDepth + 1 });
    const countName = this.#queryFieldNames.allocate(`${field}Count`, resource);
    fields.set(countName, { origin: { kind: 'count', resource }, type, listDepth: 0 });

    const suffix = this.#mutationSuffixes.allocate(toPascalCase(field), resource);
    // A mutation's input has the id next to the item or `patch`, so the id's name must differ from both.
    const inputIdName = [field, 'patch'].includes(idName) ? `${idName}_` : idName;
    this.#collections.set(suffix, { resource, field, suffix, idName: inputIdName, type });
  }

  #createType(preferredName: string, dataKey: string): TypeModel {
    const name = GENERATED_SUFFIX.test(preferredName) ? `${preferredName}Item` : preferredName;
    return { name: this.#typeNames.allocate(name, dataKey), fields: new Map() };
  }

  /**
   * Infers a field's type from the shape of its values. If the values are objects, this creates an object type,
   * preferably named `typeName`. `dataKey` is the resource name or the key that the values are stored under.
   */
  #inferType(shape: Shape | undefined, typeName: string, dataKey: string): Pick<FieldModel, 'type' | 'listDepth'> {
    const kinds = shape?.kinds.filter((kind) => kind !== 'null') ?? [];
    if (!shape || kinds.length === 0) return { type: 'JSON', listDepth: 0 };
    if (kinds.every((kind) => kind === 'array')) {
      const element = this.#inferType(shape.elements, typeName, dataKey);
      return { type: element.type, listDepth: element.listDepth + 1 };
    }
    if (kinds.every((kind) => kind === 'object') && shape.fields.length > 0) {
      const type = this.#createType(typeName, dataKey);
      this.#addFields(type, shape, dataKey);
      return { type, listDepth: 0 };
    }
    const scalar = SCALARS.find(([, covered]) => kinds.every((kind) => covered.includes(kind)));
    return { type: scalar?.[0] ?? 'JSON', listDepth: 0 };
  }

  #addFields(type: TypeModel, { fields }: Shape, dataKey: string): void {
    const getFieldName = new NameAllocator().allocateForKeys(fields.map(({ key }) => key));
    const idField = this.catalog.conventions.getIdField(dataKey);
    for (const { key, shape } of fields) {
      const typeName = toGraphqlName(type.name + toPascalCase(shape.elements ? toSingular(key) : key));
      type.fields.set(getFieldName(key), {
        origin: { kind: 'stored', key },
        isId: key === idField,
        ...this.#inferType(shape, typeName, key),
      });
    }
  }

  /**
   * Adds the field for a relation, such as `Post.comments`. A stored field of the same name takes priority, unless it
   * looks like an embedded copy of the related items: only some items have it, and its values are lists (for a list
   * relation) or objects.
   */
  #addRelation({ owner, name: relationName, link, isList }: Relation, name: string): void {
    // The catalog only has relations between its collections, so both ends have an item type.
    const { type: ownerType, shape } = this.#itemTypes.get(owner)!;
    const { type } = this.#itemTypes.get(link.resource)!;
    const { fields } = ownerType;
    const storedField = shape.fields.find(({ key }) => toGraphqlName(key) === name);
    const looksEmbedded =
      storedField &&
      !storedField.isRequired &&
      storedField.shape.kinds.every((kind) => kind === 'null' || kind === (isList ? 'array' : 'object'));
    if (!fields.has(name) || looksEmbedded)
      fields.set(name, { origin: { kind: 'link', link, storedKey: relationName }, type, listDepth: isList ? 1 : 0 });
    if (link.kind !== 'parent') return;
    const foreignKeyName = toGraphqlName(link.foreignKey);
    const foreignKeyField = fields.get(foreignKeyName);
    if (foreignKeyField) fields.set(foreignKeyName, { ...foreignKeyField, isId: true });
  }
}

export const getGraphqlModel = memoize((catalog: SchemaCatalog) => new ModelBuilder(catalog).build());
