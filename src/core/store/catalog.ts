import { pluralOf, singularOf } from '../inflect.js';
import { isContainer, type Json } from '../json/value.js';
import { type Shape, ShapeCensus } from '../shape/census.js';
import { Collection } from './collection.js';
import type { Dataset } from './dataset.js';
import type { Conventions } from './ids.js';
import { foreignKeyTo } from './relations.js';

export interface ResourceShape {
  readonly name: string;
  readonly isCollection: boolean;
  /** Of one item, or of the single object. */
  readonly shape: Shape;
}

/** The items of `child` point at those of `parent`. */
export interface Relation {
  readonly child: string;
  readonly foreignKey: string;
  readonly parent: string;
  /** What a child calls its parent: `author`. */
  readonly parentName: string;
}

/** The structure of the data, with none of its values. It is the same object for as long as the structure stays. */
export interface Catalog {
  readonly resources: readonly ResourceShape[];
  readonly relations: readonly Relation[];
  readonly conventions: Conventions;
}

const shapesOfSingles = new WeakMap<object, Shape>();
const latest = new WeakMap<Dataset, { revision: number; signature: string; catalog: Catalog }>();

function shapeOfSingle(value: Json): Shape {
  const shape = (isContainer(value) && shapesOfSingles.get(value)) || new ShapeCensus([{ value }]).shape;
  if (isContainer(value)) shapesOfSingles.set(value, shape);
  return shape;
}

function relationsIn(dataset: Dataset, resources: readonly ResourceShape[]): Relation[] {
  const collections = resources.filter(({ isCollection }) => isCollection);
  const parents = new Map<string, string>();
  for (const { name } of collections) {
    const foreignKey = foreignKeyTo(dataset, name);
    if (!parents.has(foreignKey) || name === pluralOf(name)) parents.set(foreignKey, name);
  }
  return collections.flatMap(({ name: child, shape }) =>
    shape.fields.flatMap(({ key: foreignKey }) => {
      const parent = parents.get(foreignKey);
      // With `userId` as the id field, a user would otherwise be its own parent.
      const isOwnId = parent === child && foreignKey === dataset.conventions.idFieldOf(child);
      return parent === undefined || isOwnId ? [] : { child, foreignKey, parent, parentName: singularOf(parent) };
    }),
  );
}

export function catalogOf(dataset: Dataset): Catalog {
  const { revision, conventions } = dataset;
  const last = latest.get(dataset);
  if (last?.revision === revision) return last.catalog;

  const resources = dataset.names.map((name): ResourceShape => {
    const resource = dataset.get(name) ?? null;
    const isCollection = resource instanceof Collection;
    return { name, isCollection, shape: isCollection ? resource.shape : shapeOfSingle(resource) };
  });
  const signature = JSON.stringify(resources);
  const catalog =
    last?.signature === signature
      ? last.catalog
      : { resources, relations: relationsIn(dataset, resources), conventions };
  latest.set(dataset, { revision, signature, catalog });
  return catalog;
}
