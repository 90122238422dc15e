import { Problem, quote } from '../errors.js';
import { isNumber, type JsonNumber } from '../json/number.js';
import {
  buildObject,
  getField,
  isArray,
  isEqual,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
} from '../json/value.js';
import { describeContainer, type Field, type GeneratorEnvironment, toWords, type ValueGenerator } from './field.js';
import { compileNumber, findRangeByName } from './numbers.js';
import { MIN_REPRESENTATIVE_EXAMPLES, ObjectContext } from './object-context.js';
import { flattenSchema, getList, getSchemaType, listBranches, listConditionBranches } from './schema.js';
import { compileText } from './text.js';

/** Deeper than this, a schema's optional fields are left out and its lists get their minimum length. */
const MAX_OPTIONAL_DEPTH = 4;
const MAX_DEPTH = 40;
/** How often a field that may be null is null, if no examples show it. */
const NULL_PROBABILITY = 0.1;
const USUAL_MAX_ELEMENTS = 3;
/** A list of up to this length avoids repeating an element that is not an object, even without `uniqueItems`. */
const MAX_LENGTH_WITHOUT_REPEATS = 10;
const TRIES_PER_ELEMENT = 10;

const BOOLEAN_NAME = /^(?:is|has|can)\b|\b(?:active|enabled|completed|done|published|verified|featured|read|in stock)$/;

/** What is passed down while the generators of nested fields are compiled. */
interface CompileContext {
  readonly environment: GeneratorEnvironment;
  /** The `properties` of the schemas of the objects around the value, to notice a schema that contains itself. */
  readonly ancestors: readonly (Json | undefined)[];
}

function getType(value: Json): string {
  if (value === null) return 'null';
  if (isNumber(value)) return 'number';
  return isArray(value) ? 'array' : typeof value;
}

function guessType(name: string): string {
  if (BOOLEAN_NAME.test(name)) return 'boolean';
  return findRangeByName(name) ? 'number' : 'string';
}

/** Compiles on first use. A large schema has many branches and fields that no generated value ever reaches. */
function compileLazily(field: Field, compileContext: CompileContext): ValueGenerator {
  let generator: ValueGenerator | undefined;
  return (context, example) => (generator ??= compileField(field, compileContext))(context, example);
}

/** Whether generation should stop nesting, because the value is deep or its schema contains itself. */
function isTooDeep({ ancestors }: CompileContext): boolean {
  const last = ancestors.at(-1);
  return (
    ancestors.length > MAX_OPTIONAL_DEPTH || (last !== undefined && ancestors.indexOf(last) < ancestors.length - 1)
  );
}

function compileObject(
  field: Field<JsonObject>,
  schema: JsonObject,
  outerCompileContext: CompileContext,
): ValueGenerator<JsonObject> {
  const properties = isObject(schema.properties) ? schema.properties : {};
  const compileContext = { ...outerCompileContext, ancestors: [...outerCompileContext.ancestors, schema.properties] };
  if (compileContext.ancestors.length > MAX_DEPTH && field.examples.length === 0)
    throw new Problem('cannot_generate', `The schema requires ${quote(field.key)} inside itself without end.`);
  const examplesByKey = new Map<string, Json[]>();
  for (const example of field.examples) {
    for (const [key, value] of Object.entries(example)) {
      const values = examplesByKey.get(key);
      if (values) values.push(value);
      else examplesByKey.set(key, [value]);
    }
  }
  const required = getList(schema, 'required').map(String);
  const { isResponse, resolveRef } = compileContext.environment;
  const isAlwaysGenerated = (key: string): boolean => {
    if (isResponse && flattenSchema(getField(properties, key), resolveRef).writeOnly === true) return false;
    return required.includes(key) || (!examplesByKey.has(key) && !isTooDeep(compileContext));
  };
  const schemaKeys = [...new Set([...Object.keys(properties), ...required])].filter(isAlwaysGenerated);
  const isAllowed = (key: string): boolean => schema.additionalProperties !== false || Object.hasOwn(properties, key);
  // This object is the container of its fields. Its kind affects their values, as a user's `name` is not like a
  // product's.
  const container = describeContainer(field.name, [...examplesByKey.keys(), ...schemaKeys], field.isElement === true);

  const generators = new Map<string, ValueGenerator>();
  for (const key of new Set([...examplesByKey.keys(), ...schemaKeys])) {
    const examples = examplesByKey.get(key) ?? [];
    const fieldSchema = getField(properties, key) ?? schema.additionalProperties;
    generators.set(
      key,
      compileLazily({ key, name: toWords(key), container, examples, schema: fieldSchema }, compileContext),
    );
  }
  return (parent, example) => {
    const context = new ObjectContext(
      parent.item,
      container,
      outerCompileContext.ancestors.length > 0 ? parent : undefined,
    );
    const keys = example ? new Set([...Object.keys(example).filter(isAllowed), ...schemaKeys]) : schemaKeys;
    return buildObject(
      Array.from(keys, (key) => [key, generators.get(key)?.(context, getField(example, key)) ?? null]),
    );
  };
}

/**
 * Returns a generator for a tuple, or undefined if the list is not one. In a tuple, each position has its own meaning,
 * as in `[lat, lng]` or in a list whose schema has `prefixItems`.
 */
function compileTuple(
  field: Field<JsonArray>,
  schema: JsonObject,
  compileContext: CompileContext,
): ValueGenerator<JsonArray> | undefined {
  const schemas = [...getList(schema, 'prefixItems'), ...getList(schema, 'items')];
  const length =
    schemas.length ||
    (/\b(?:coord\w*|position|location|point|geo|lat lng)$/.test(field.name) && field.examples[0]?.length);
  if (!length || field.examples.some((example) => example.length !== length || example.some(isObject)))
    return undefined;
  const generators = Array.from({ length }, (_, index) => {
    const examples = field.examples.map((example) => example[index] ?? null);
    const [onlyExample] = examples;
    // A single coordinate is varied only a little, so that it stays on the globe.
    const nearbySchema =
      examples.length === 1 && typeof onlyExample === 'number'
        ? { minimum: onlyExample - 1, maximum: onlyExample + 1 }
        : undefined;
    return compileLazily({ ...field, examples, schema: schemas[index] ?? nearbySchema }, compileContext);
  });
  return (context, example) => generators.map((create, index) => create(context, example?.[index]));
}

function compileList(
  field: Field<JsonArray>,
  schema: JsonObject,
  compileContext: CompileContext,
): ValueGenerator<JsonArray> {
  const elements = field.examples.flat();
  const createElement = compileLazily(
    { ...field, examples: elements, schema: schema.items, isElement: true },
    compileContext,
  );
  const minItems = Number(schema.minItems ?? 0);
  const maxItems =
    elements.length === 0 && (schema.items === undefined || isTooDeep(compileContext))
      ? minItems
      : Number(schema.maxItems ?? Infinity);
  return (context, example) => {
    const { faker, item } = context;
    const longest = Math.max((example?.length ?? 0) + 1, USUAL_MAX_ELEMENTS);
    const keepsLength =
      example && elements.length > 0 && (example.length === 0 || item.exampleCount >= MIN_REPRESENTATIVE_EXAMPLES);
    const preferredLength = keepsLength
      ? example.length
      : faker.number.int({ min: Math.max(1, longest - 3), max: longest });
    const length = Math.min(
      Math.max(compileContext.environment.copiesExamples ? 1 : preferredLength, minItems),
      maxItems,
    );
    const list: Json[] = [];
    for (let tries = 0; list.length < length && tries < length * TRIES_PER_ELEMENT; tries++) {
      context.elementIndex = list.length;
      const elementAtIndex = example?.[list.length % example.length];
      // An object is modelled on the example's element at the same index, so that its dates match the item's other
      // dates. Any other element is modelled on a random element from any existing item.
      const model =
        isObject(elementAtIndex) || elements.length === 0 ? elementAtIndex : faker.helpers.arrayElement(elements);
      const element = createElement(context, model);
      const mustDiffer =
        schema.uniqueItems === true ||
        (!isObject(element) && list.length >= minItems && length <= MAX_LENGTH_WITHOUT_REPEATS);
      // A foreign key yields null if there is no item to refer to yet. The list leaves such an element out.
      const isUnwantedNull = element === null && model !== null && list.length >= minItems;
      if (!isUnwantedNull && !(mustDiffer && list.some((other) => isEqual(other, element)))) list.push(element);
    }
    return list;
  };
}

function compileBoolean({ examples }: Field): ValueGenerator {
  const hasBoth = examples.includes(true) && examples.includes(false);
  return ({ faker, item }, example) =>
    example !== undefined && (hasBoth || item.exampleCount >= MIN_REPRESENTATIVE_EXAMPLES)
      ? example
      : faker.datatype.boolean();
}

function dispatchOnType(
  type: string,
  field: Field,
  schema: JsonObject,
  compileContext: CompileContext,
): ValueGenerator {
  switch (type) {
    case 'null':
      return () => null;
    case 'boolean':
      return compileBoolean(field);
    case 'object':
      return compileObject(field as Field<JsonObject>, schema, compileContext) as ValueGenerator;
    case 'array': {
      const list = field as Field<JsonArray>;
      return (compileTuple(list, schema, compileContext) ??
        compileList(list, schema, compileContext)) as ValueGenerator;
    }
    default:
      return (compileContext.environment.findForeignKey?.({ ...field, schema }) ??
        (type === 'number'
          ? compileNumber(field as Field<JsonNumber>, schema)
          : compileText(field as Field<string>, schema, compileContext.environment.faker))) as ValueGenerator;
  }
}

/** Returns a generator for one JSON type. An example of another type is replaced by a random one of this type. */
function compileType(
  schemaType: string,
  field: Field,
  schema: JsonObject,
  compileContext: CompileContext,
): ValueGenerator {
  const type = schemaType === 'integer' ? 'number' : schemaType;
  const isOfType = (value: Json | undefined): boolean => value !== undefined && getType(value) === type;
  const examples = field.examples.filter(isOfType);
  const create = dispatchOnType(type, { ...field, examples }, schema, compileContext);
  return (context, example) => {
    if (isOfType(example)) return create(context, example);
    return create(context, examples.length > 0 ? context.faker.helpers.arrayElement(examples) : undefined);
  };
}

/** Returns a generator that picks one of a schema's alternatives, such as those of `oneOf`, for each value. */
function compileBranches(
  field: Field,
  branches: readonly JsonObject[],
  compileContext: CompileContext,
): ValueGenerator {
  const valueBranches = branches.filter(({ type }) => type !== 'null');
  if (valueBranches.length === 0) return () => null;
  const generators = valueBranches.map((schema) => compileLazily({ ...field, schema }, compileContext));
  const isNullable = valueBranches.length < branches.length;
  const nullProbability = isTooDeep(compileContext) ? 1 : compileContext.environment.isResponse ? 0 : NULL_PROBABILITY;
  return (context, example) => {
    const { datatype, helpers } = context.faker;
    if (isNullable && (example === undefined ? datatype.boolean(nullProbability) : example === null)) return null;
    return helpers.arrayElement(generators)(context, example);
  };
}

function compileField(field: Field, compileContext: CompileContext): ValueGenerator {
  const { resolveRef, copiesExamples } = compileContext.environment;
  const schema = flattenSchema(field.schema, resolveRef);
  const declaredExamples = schema.example === undefined ? getList(schema, 'examples') : [schema.example];
  const copiedValue = copiesExamples
    ? [...declaredExamples, schema.const, schema.default, getList(schema, 'enum')[0]].find(
        (value) => value !== undefined,
      )
    : undefined;
  if (copiedValue !== undefined) return () => copiedValue;
  if (isTooDeep(compileContext) && schema.nullable === true && schema.enum === undefined) return () => null;
  const choices = schema.const === undefined ? getList(schema, 'enum') : [schema.const];
  if (choices.length > 0) return ({ faker }) => faker.helpers.arrayElement(choices);
  const branches =
    schema.if === undefined ? listBranches(schema, resolveRef) : listConditionBranches(schema, resolveRef);
  if (branches.length > 0) return compileBranches(field, branches, compileContext);

  const examples = field.examples.length > 0 ? field.examples : declaredExamples;
  const schemaType = getSchemaType(schema);
  if (schemaType !== undefined || examples.length === 0)
    return compileType(schemaType ?? guessType(field.name), { ...field, examples }, schema, compileContext);
  // If no schema gives the type, a new value has the type of its example.
  const generators = new Map(
    Array.from(new Set(examples.map(getType)), (type) => [
      type,
      compileType(type, { ...field, examples }, schema, compileContext),
    ]),
  );
  return (context, example = context.faker.helpers.arrayElement(examples)) =>
    generators.get(getType(example))?.(context, example) ?? null;
}

/** Returns a generator for a field. It follows the field's schema, and otherwise its examples and its name. */
export function compileValue(field: Field, environment: GeneratorEnvironment): ValueGenerator {
  return compileField(field, { environment, ancestors: [] });
}
