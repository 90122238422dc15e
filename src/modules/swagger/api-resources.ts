import type { LinksObject, ParameterObject, SchemaObject } from '@nestjs/swagger';
import { toSingular } from '../../core/inflect.js';
import type { Shape } from '../../core/shape/inference.js';
import type { Relation, ResourceShape } from '../../core/store/catalog.js';
import type { Reader } from '../../core/store/reader.js';
import { isTimestampField } from '../../core/store/timestamps.js';
import { ANY_OBJECT, referenceTo, type Schema, TEXT } from '../../http/openapi.js';
import type { Dialect } from '../../settings/dialects.js';
import { COMPONENTS } from './components.js';
import { type ResourceExamples, findExamples, PLACEHOLDER_ITEM } from './examples.js';
import { buildOperatorFilter, buildOperatorSchema, listEqualityFilters } from './filters.js';
import { buildFormSchema } from './form-schema.js';
import { JOB_OPERATION_SUFFIX, linkIdTo } from './operation.js';
import { toOpenApiSchema, withAddedKind } from './schemas.js';

const GENERIC_NAME = 'Any';

/** The names, schemas and examples with which the OpenAPI document describes one resource. */
export interface ApiResource {
  /** The resource's name in the data. */
  readonly resource: string;
  readonly isCollection: boolean;
  /** The heading under which Swagger UI groups the resource's operations. */
  readonly tag: string;
  /**
   * The name in operation ids and schema names, such as `User` for `users`. It is unique and has no underscore, so a
   * derived name such as `User_Patch` cannot clash with another resource's name.
   */
  readonly name: string;
  /** The schema of an item or a single object in a response. */
  readonly output: Schema;
  /** The schema of an item or a single object in a request body. */
  readonly input: Schema;
  /**
   * The schema of a merge patch. It is undefined if the resource is a single value that is not an object, such as a
   * number, which only a JSON Patch can change.
   */
  readonly patch: Schema | undefined;
  /** The schema of a multipart form. It is undefined unless a field is known to hold uploads. */
  readonly form?: SchemaObject | undefined;
  readonly idField: string;
  /** The schema of the `id` path parameter. */
  readonly idSchema: SchemaObject;
  /** The query parameters that filter a collection by its items' fields. */
  readonly filters: readonly ParameterObject[];
  readonly relations: readonly Relation[];
  readonly examples: ResourceExamples;
}

/**
 * Builds OpenAPI links that pass a new item's id to other operations. DELETE is always linked, so that trying it
 * removes the new item and not the stored item that the examples use. The other operations are linked only if there is
 * no such stored item. `itemPath` is the path of the item in the response, such as `user`.
 */
export function linkNewItem({ name, idField, examples }: ApiResource, ...itemPath: string[]): LinksObject {
  const writeOperationIds = ['replace', 'update', 'delete'].map((verb) => verb + name);
  const itemOperationIds = [
    `get${name}`,
    ...writeOperationIds,
    ...writeOperationIds.map((operationId) => operationId + JOB_OPERATION_SUFFIX),
  ];
  return linkIdTo(examples.id === undefined ? itemOperationIds : [`delete${name}`], ...itemPath, idField);
}

/**
 * Describes the generic `/{collection}` routes. They reuse the examples of a real collection, so that their prefilled
 * requests work.
 */
export function buildGenericResource(exampleCollection: ApiResource | undefined, idField: string): ApiResource {
  return {
    resource: 'items',
    isCollection: true,
    idField,
    ...exampleCollection,
    tag: 'Any collection',
    name: GENERIC_NAME,
    output: ANY_OBJECT,
    input: ANY_OBJECT,
    patch: ANY_OBJECT,
    form: undefined,
    idSchema: {},
    filters: [buildOperatorFilter(ANY_OBJECT, ANY_OBJECT)],
    relations: [],
    examples: { ...exampleCollection?.examples, input: exampleCollection?.examples.input ?? PLACEHOLDER_ITEM },
  };
}

function mapFields(shape: Shape, change: (key: string, field: Shape) => Shape): Shape {
  return { ...shape, fields: shape.fields.map((field) => ({ ...field, shape: change(field.key, field.shape) })) };
}

/**
 * Returns the shape with an id field of type string. The field is added if the collection is empty and so has no known
 * fields, because clients need it once they have created the first item.
 */
function withTextId(shape: Shape, idField: string): Shape {
  const text: Shape = { kinds: ['string'], fields: [] };
  if (shape.fields.length > 0) return mapFields(shape, (key, field) => (key === idField ? text : field));
  return { ...shape, fields: [{ key: idField, shape: text, isRequired: true, isCommon: true }] };
}

/** Gives each resource a unique name, and builds its schemas and examples. */
export class ApiResources {
  readonly schemas: Record<string, SchemaObject> = {};
  readonly byResourceName = new Map<string, ApiResource>();
  readonly #apiNameByResource: ReadonlyMap<string, string>;
  readonly #takenNames = new Set([GENERIC_NAME, ...Object.keys(COMPONENTS.schemas)]);
  readonly #readableResources: ReadonlySet<string>;
  readonly #relations: readonly Relation[];

  constructor(
    resources: readonly ResourceShape[],
    private readonly reader: Reader,
    private readonly dialect: Dialect,
  ) {
    this.#readableResources = new Set(reader.names);
    const namedResources = resources.map((resource) => ({ resource, name: this.#allocateName(resource) }));
    this.#apiNameByResource = new Map(namedResources.map(({ resource, name }) => [resource.name, name]));
    this.#relations = reader.catalog.relations.filter(({ link }) => this.#apiNameByResource.has(link.resource));
    for (const { resource, name } of namedResources)
      this.byResourceName.set(resource.name, this.#buildResource(resource, name));
  }

  #buildResource({ name: resource, isCollection, shape: inferredShape }: ResourceShape, name: string): ApiResource {
    const idField = this.reader.conventions.getIdField(resource);
    const relations = this.#relations.filter(({ owner }) => owner === resource);
    const hasIdsAsText = isCollection && this.dialect.hasIdsAsText;
    // If the dialect returns ids as strings, clients send strings back in paths, filters and foreign keys.
    const idKeys = [idField, ...relations.flatMap(({ link }) => (link.kind === 'parent' ? link.foreignKey : []))];
    const shape = mapFields(
      inferredShape.kinds.length > 0 ? inferredShape : withAddedKind(inferredShape, 'object'),
      (key, field) =>
        hasIdsAsText && idKeys.includes(key) && !field.elements ? withAddedKind(field, 'string') : field,
    );
    const outputShape = hasIdsAsText ? withTextId(shape, idField) : shape;
    // The server assigns the id and the timestamps, so a generated input example should not include them.
    const isSetByServer = (key: string): boolean =>
      isCollection && (key === idField || isTimestampField(this.reader.conventions.timestamps, key));
    const inputShape = { ...shape, fields: shape.fields.filter(({ key }) => !isSetByServer(key)) };
    const idShape = shape.fields.find(({ key }) => key === idField)?.shape;
    const fallbackIdSchema = hasIdsAsText ? TEXT : {};
    const hasFields = isCollection || shape.kinds.includes('object');
    if (this.#relations.some(({ link }) => link.resource === resource))
      this.#defineSchema(`${name}_Embedded`, toOpenApiSchema(outputShape, 'output'));
    return {
      resource,
      isCollection,
      tag: resource,
      name,
      output: this.#defineSchema(name, this.#withRelations(toOpenApiSchema(outputShape, 'output'), relations)),
      input: this.#defineSchema(`${name}Input`, toOpenApiSchema(inputShape, 'input')),
      patch: hasFields ? this.#defineSchema(`${name}_Patch`, toOpenApiSchema(inputShape, 'patch')) : undefined,
      form: this.#readableResources.has(resource) ? buildFormSchema(this.reader, resource, inputShape) : undefined,
      idField,
      idSchema: idShape ? toOpenApiSchema(idShape, 'input') : fallbackIdSchema,
      filters: isCollection ? this.#buildFilters(name, shape) : [],
      relations,
      examples: this.#buildExamples(resource, idField, hasFields && inputShape.fields.length === 0),
    };
  }

  #buildFilters(name: string, shape: Shape): ParameterObject[] {
    const operators = buildOperatorSchema(shape);
    const operatorFilter = buildOperatorFilter(this.#defineSchema(`${name}_Filter`, operators), operators);
    return [...listEqualityFilters(shape, this.dialect), operatorFilter];
  }

  #buildExamples(resource: string, idField: string, needsPlaceholderInput: boolean): ResourceExamples {
    const examples = this.#readableResources.has(resource) ? findExamples(this.reader, resource, idField) : {};
    return needsPlaceholderInput ? { ...examples, input: PLACEHOLDER_ITEM } : examples;
  }

  /**
   * Adds the optional fields that `_embed` and `_expand` produce. They refer to the `_Embedded` schemas, which have no
   * such fields, so no schema is circular.
   */
  #withRelations(schema: SchemaObject, relations: readonly Relation[]): SchemaObject {
    if (schema.anyOf)
      return { ...schema, anyOf: schema.anyOf.map((choice) => this.#withRelations(choice as SchemaObject, relations)) };
    if (!schema.properties) return schema;
    const properties = new Map(Object.entries(schema.properties));
    for (const { name, link, isList } of relations) {
      const item = referenceTo('schemas', `${this.#apiNameByResource.get(link.resource)}_Embedded`);
      const embedded: Schema = isList ? { type: 'array', items: item } : item;
      // An embedded relation replaces a stored field of the same name, so either may appear.
      const stored = Object.hasOwn(schema.properties, name) && schema.properties[name];
      properties.set(name, stored ? { anyOf: [stored, embedded] } : embedded);
    }
    return { ...schema, properties: Object.fromEntries(properties) };
  }

  /** Adds a named schema to `schemas`, and returns a reference to it. */
  #defineSchema(name: string, schema: SchemaObject): Schema {
    this.schemas[name] = schema;
    return referenceTo('schemas', name);
  }

  #allocateName(resource: ResourceShape): string {
    const word = resource.isCollection ? toSingular(resource.name) : resource.name;
    const words = word.split(/[^A-Za-z\d]+/).map((part) => part.charAt(0).toUpperCase() + part.slice(1));
    const baseName = words.join('') || 'Resource';
    let name = baseName;
    for (let count = 2; this.#takenNames.has(name) || this.#takenNames.has(`${name}Input`); count++)
      name = `${baseName}${count}`;
    this.#takenNames.add(name).add(`${name}Input`);
    return name;
  }
}
