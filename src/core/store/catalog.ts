import { singularOf } from '../inflect.js';
import { isContainer, type Json } from '../json/value.js';
import { type Shape, ShapeInference } from '../shape/census.js';
import { withDeclared } from '../shape/declared.js';
import { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { type HasKey, knownLink, type Link, nameBehind } from './relations.js';

export interface ResourceShape {
  readonly name: string;
  readonly isCollection: boolean;
  /** The shape of one item, or of the single object. */
  readonly shape: Shape;
}

/** A relation that the items of the collection `owner` can embed under `name`. */
export interface Relation {
  readonly owner: string;
  readonly name: string;
  readonly link: Link;
  readonly isList: boolean;
}

/** The structure of the data, without its values. The same object is reused until the structure changes. */
export interface SchemaCatalog {
  readonly resources: readonly ResourceShape[];
  readonly relations: readonly Relation[];
  readonly conventions: Conventions;
}

interface Known {
  readonly revision: number;
  readonly signature: string;
  readonly catalog: SchemaCatalog;
}

const MAX_RECENT = 4;

const shapesOfSingles = new WeakMap<object, Shape>();
const latest = new WeakMap<Dataset, Known>();
/** Sandboxes with the same structure share a catalog, and with it a GraphQL schema. */
const recent = new WeakMap<Conventions, Known[]>();
const veils = new WeakMap<SchemaCatalog, Map<string, SchemaCatalog>>();

function shapeOfSingle(value: Json): Shape {
  const shape = (isContainer(value) && shapesOfSingles.get(value)) || new ShapeInference([{ value }]).shape;
  if (isContainer(value)) shapesOfSingles.set(value, shape);
  return shape;
}

function relationsIn(dataset: Dataset, resources: readonly ResourceShape[]): Relation[] {
  const { relations, idFieldOf } = dataset.conventions;
  const fields = new Map(
    resources
      .filter(({ isCollection }) => isCollection)
      .map(({ name, shape }) => [name, new Map(shape.fields.map((field) => [field.key, field.shape]))]),
  );
  const hasKey: HasKey = (collection, key) => fields.get(collection)?.has(key) ?? false;
  const relationOf = (owner: string, name: string): Relation[] => {
    const link = knownLink(dataset, owner, name, hasKey);
    // With `userId` as the id field, a user would otherwise be related to itself.
    if (!link || (link.resource === owner && link.foreignKey === idFieldOf(owner))) return [];
    const kinds = link.kind === 'parent' ? fields.get(owner)!.get(link.foreignKey)?.kinds : ['array'];
    return [{ owner, name, link, isList: kinds?.includes('array') ?? name !== singularOf(name) }];
  };
  const parentsOf = new Map(
    [...fields].map(([owner, own]) => {
      const declared = [...(relations.get(owner)?.keys() ?? [])];
      const names = [...[...own.keys()].filter((key) => nameBehind(dataset, key) !== key), ...declared].map((key) =>
        nameBehind(dataset, key),
      );
      return [
        owner,
        [...new Set(names)].flatMap((name) => relationOf(owner, name)).filter(({ link }) => link.kind === 'parent'),
      ];
    }),
  );
  // The only candidates for a list relation are a child collection and, if that is a join, its other parents.
  const listNames = new Map([...fields.keys()].map((owner) => [owner, new Set<string>()]));
  for (const [child, parents] of parentsOf) {
    for (const { link } of parents)
      for (const name of [child, ...parents.map((other) => other.link.resource)])
        listNames.get(link.resource)!.add(name);
  }
  return [...parentsOf].flatMap(([owner, parents]) => [
    ...parents,
    ...[...listNames.get(owner)!]
      .flatMap((name) => relationOf(owner, name))
      .filter(({ link }) => link.kind !== 'parent'),
  ]);
}

export function catalogOf(dataset: Dataset): SchemaCatalog {
  const { revision, conventions } = dataset;
  const last = latest.get(dataset);
  if (last?.revision === revision) return last.catalog;

  const resources = dataset.names.map((name): ResourceShape => {
    const resource = dataset.get(name) ?? null;
    const isCollection = resource instanceof Collection;
    const found = isCollection ? resource.shapeCensus.shape : shapeOfSingle(resource);
    return { name, isCollection, shape: withDeclared(found, conventions.declaredShapes.get(name)) };
  });
  const signature = JSON.stringify(resources);
  const others = recent.get(conventions) ?? [];
  const { catalog } = [last, ...others].find((each) => each?.signature === signature) ?? {
    catalog: { resources, relations: relationsIn(dataset, resources), conventions },
  };
  const known = { revision, signature, catalog };
  recent.set(conventions, [known, ...others.filter((each) => each.catalog !== catalog)].slice(0, MAX_RECENT));
  latest.set(dataset, known);
  return catalog;
}

function withoutKeys(shape: Shape, keepsAll = false): Shape {
  const fields = shape.fields.filter(({ isCommon, isDemanded }) => keepsAll || isCommon || isDemanded !== undefined);
  return {
    ...shape,
    fields: fields.map((field) => ({ ...field, shape: withoutKeys(field.shape) })),
    elements: shape.elements && withoutKeys(shape.elements),
  };
}

/**
 * Removes dictionary keys from the shapes of hidden resources, because such keys are data too. The top-level fields of
 * items are kept. Other fields are kept only if they are common or declared.
 */
export function veiled(catalog: SchemaCatalog, isHidden: (resource: string) => boolean): SchemaCatalog {
  const marks = catalog.resources.map(({ name }) => Number(isHidden(name)));
  if (!marks.includes(1)) return catalog;
  const known = veils.get(catalog) ?? veils.set(catalog, new Map()).get(catalog)!;
  if (!known.has(marks.join(''))) {
    const resources = catalog.resources.map((each, index) =>
      marks[index] ? { ...each, shape: withoutKeys(each.shape, each.isCollection) } : each,
    );
    known.set(marks.join(''), { ...catalog, resources });
  }
  return known.get(marks.join(''))!;
}
