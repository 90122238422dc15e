import { toSingular } from '../../../core/inflect.js';
import type { Kind, Shape } from '../../../core/shape/inference.js';
import type { SchemaCatalog, Relation, ResourceShape } from '../../../core/store/catalog.js';
import {
  type CollectionModel,
  type FieldModel,
  type Model,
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
const GENERATED_NAME = /(?:Input|Payload)$/;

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
  readonly #shapes: ReadonlyMap<string, Shape>;

  constructor(private readonly catalog: SchemaCatalog) {
    this.#shapes = new Map(catalog.resources.map(({ name, shape }) => [name, shape]));
  }

  build(): Model {
    const { resources, relations, conventions } = this.catalog;
    const rootNames = new NameAllocator([RESOURCES_FIELD]);
    const suffixes = new NameAllocator();
    const names = rootNames.allocateForKeys(resources.map(({ name }) => name));
    const query: TypeModel = { name: 'Query', fields: new Map() };
    const collections = new Map<string, CollectionModel>();
    // Item types are named first, so that the types of nested objects cannot take their names.
    const itemTypes = new Map(
      resources.filter(({ isCollection }) => isCollection).map((each) => [each, this.#createItemType(each)]),
    );

    for (const each of resources) {
      const { name: resource, shape } = each;
      const field = names.get(resource)!;
      const origin = { kind: 'resource', resource } as const;
      const type = itemTypes.get(each);
      if (!type) {
        query.fields.set(field, { origin, ...this.#inferType(shape, toPascalCase(resource), resource) });
        continue;
      }
      const idField = conventions.idFieldOf(resource);
      this.#addFields(type, shape, resource);
      if (type.fields.size === 0)
        type.fields.set(toGraphqlName(idField), {
          origin: { kind: 'stored', key: idField },
          type: 'JSON',
          lists: 0,
          isId: true,
        });
      const hasNoObjects = shape.kinds.length > 0 && !shape.kinds.includes('object');
      const listed = hasNoObjects ? this.#inferType(shape, `${type.name}Value`, resource) : { type, lists: 0 };
      query.fields.set(field, { origin, type: listed.type, lists: listed.lists + 1 });
      query.fields.set(rootNames.allocate(`${field}Count`, resource), {
        origin: { kind: 'count', resource },
        type,
        lists: 0,
      });
      const suffix = suffixes.allocate(toPascalCase(field), resource);
      const idName = toGraphqlName(idField);
      collections.set(suffix, {
        resource,
        field,
        suffix,
        idName: [field, 'patch'].includes(idName) ? `${idName}_` : idName,
        type,
      });
    }
    const types = new Map([...itemTypes].map(([{ name }, type]) => [name, type]));
    for (const relation of relations)
      this.#addRelation(relation, types, names.get(relation.name) ?? toGraphqlName(relation.name));
    return { catalog: this.catalog, query, collections };
  }

  #createItemType({ name }: ResourceShape): TypeModel {
    return { ...this.#createType(toPascalCase(toSingular(name)), name), collection: name };
  }

  #createType(wanted: string, sourceKey: string): TypeModel {
    return {
      name: this.#typeNames.allocate(GENERATED_NAME.test(wanted) ? `${wanted}Item` : wanted, sourceKey),
      fields: new Map(),
    };
  }

  #inferType(shape: Shape | undefined, typeName: string, listName: string): Pick<FieldModel, 'type' | 'lists'> {
    const kinds = shape?.kinds.filter((kind) => kind !== 'null') ?? [];
    const only = kinds.length === 1 ? kinds[0] : undefined;
    if (only === 'array') {
      const inner = this.#inferType(shape!.elements, typeName, listName);
      return { type: inner.type, lists: inner.lists + 1 };
    }
    if (only === 'object' && shape!.fields.length > 0) {
      const type = this.#createType(typeName, listName);
      this.#addFields(type, shape!, listName);
      return { type, lists: 0 };
    }
    const scalar = SCALARS.find(([, covered]) => kinds.length > 0 && kinds.every((kind) => covered.includes(kind)));
    return { type: scalar?.[0] ?? 'JSON', lists: 0 };
  }

  #addFields(type: TypeModel, { fields }: Shape, listName: string): void {
    const names = new NameAllocator().allocateForKeys(fields.map(({ key }) => key));
    const idField = this.catalog.conventions.idFieldOf(listName);
    for (const { key, shape } of fields) {
      const typeName = toGraphqlName(type.name + toPascalCase(shape.elements ? toSingular(key) : key));
      type.fields.set(names.get(key)!, {
        origin: { kind: 'stored', key },
        isId: key === idField,
        ...this.#inferType(shape, typeName, key),
      });
    }
  }

  /**
   * Adds the field for a relation. A stored field of the same name takes priority, unless it looks like an embedded
   * copy of the related items that only some items have.
   */
  #addRelation(
    { owner, name: storedKey, link, isList }: Relation,
    types: ReadonlyMap<string, TypeModel>,
    name: string,
  ): void {
    const { fields } = types.get(owner)!;
    const stored = this.#shapes.get(owner)!.fields.find(({ key }) => toGraphqlName(key) === name);
    const isCopy =
      stored &&
      !stored.isRequired &&
      stored.shape.kinds.every((kind) => kind === 'null' || kind === (isList ? 'array' : 'object'));
    if (!fields.has(name) || isCopy)
      fields.set(name, {
        origin: { kind: 'link', link, storedKey },
        type: types.get(link.resource)!,
        lists: Number(isList),
      });
    const key = link.kind === 'parent' ? fields.get(toGraphqlName(link.foreignKey)) : undefined;
    if (key) fields.set(toGraphqlName(link.foreignKey), { ...key, isId: true });
  }
}

const models = new WeakMap<SchemaCatalog, Model>();

export function getGraphqlModel(catalog: SchemaCatalog): Model {
  if (!models.has(catalog)) models.set(catalog, new ModelBuilder(catalog).build());
  return models.get(catalog)!;
}
