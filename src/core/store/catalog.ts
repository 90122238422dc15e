import { toSingular } from '../inflect.js';
import { isContainer, type Json } from '../json/value.js';
import { type Shape, ShapeInference } from '../shape/inference.js';
import { mergeDeclaredShape } from '../shape/declared.js';
import { withAssignedFields } from './assigned-fields.js';
import { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { type HasKey, findKnownLink, type Link, toRelationName } from './relations.js';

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

interface CacheEntry {
  readonly revision: number;
  /** The shapes of the resources as JSON text. Datasets with equal text can share a catalog. */
  readonly signature: string;
  readonly catalog: SchemaCatalog;
}

const MAX_RECENT_CATALOGS = 4;

const shapeBySingleObject = new WeakMap<object, Shape>();
const latestEntryByDataset = new WeakMap<Dataset, CacheEntry>();
/** The recently used catalogs. Sandboxes with the same structure share a catalog, and so a GraphQL schema. */
const recentEntriesByConventions = new WeakMap<Conventions, CacheEntry[]>();
const redactedCatalogCache = new WeakMap<SchemaCatalog, Map<string, SchemaCatalog>>();

function inferSingleObjectShape(value: Json): Shape {
  if (!isContainer(value)) return new ShapeInference([{ value }]).shape;
  const shape = shapeBySingleObject.get(value) ?? new ShapeInference([{ value }]).shape;
  shapeBySingleObject.set(value, shape);
  return shape;
}

function inferRelations(dataset: Dataset, resources: readonly ResourceShape[]): Relation[] {
  const { relations, getIdField } = dataset.conventions;
  const fields = new Map(
    resources
      .filter(({ isCollection }) => isCollection)
      .map(({ name, shape }) => [name, new Map(shape.fields.map((field) => [field.key, field.shape]))]),
  );
  const hasKey: HasKey = (collection, key) => fields.get(collection)?.has(key) ?? false;
  const findRelation = (owner: string, name: string): Relation[] => {
    const link = findKnownLink(dataset, owner, name, hasKey);
    // Skip a link from an item to itself. In `users`, an id field named `userId` looks like a foreign key.
    if (!link || (link.resource === owner && link.foreignKey === getIdField(owner))) return [];
    const kinds = link.kind === 'parent' ? fields.get(owner)?.get(link.foreignKey)?.kinds : ['array'];
    return [{ owner, name, link, isList: kinds?.includes('array') ?? name !== toSingular(name) }];
  };
  const isToParent = ({ link }: Relation): boolean => link.kind === 'parent';

  const parentsByOwner = new Map<string, Relation[]>();
  // For each collection, the names that may be its to-many relations: its child collections, and the other parents of
  // those children, in case a child is a join collection. With `postTags`, `posts` gets `postTags` and `tags`.
  const listNamesByOwner = new Map<string, Set<string>>();
  for (const [child, childFields] of fields) {
    const foreignKeys = [...childFields.keys()].filter((key) => toRelationName(dataset, key) !== key);
    const declaredKeys = relations.get(child)?.keys() ?? [];
    const names = new Set([...foreignKeys, ...declaredKeys].map((key) => toRelationName(dataset, key)));
    const parents = [...names].flatMap((name) => findRelation(child, name)).filter(isToParent);
    parentsByOwner.set(child, parents);
    const parentNames = parents.map(({ link }) => link.resource);
    for (const parent of parentNames) {
      const listNames = listNamesByOwner.get(parent) ?? new Set();
      for (const name of [child, ...parentNames]) listNames.add(name);
      listNamesByOwner.set(parent, listNames);
    }
  }
  return [...parentsByOwner].flatMap(([owner, parents]) => {
    const candidates = [...(listNamesByOwner.get(owner) ?? [])].flatMap((name) => findRelation(owner, name));
    return [...parents, ...candidates.filter((relation) => !isToParent(relation))];
  });
}

function buildCatalog(dataset: Dataset, storedResources: readonly ResourceShape[]): SchemaCatalog {
  const { conventions } = dataset;
  const relations = inferRelations(dataset, storedResources);
  const idKeysByOwner = new Map(storedResources.map(({ name }) => [name, [conventions.getIdField(name)]]));
  for (const { owner, link } of relations) if (link.kind === 'parent') idKeysByOwner.get(owner)?.push(link.foreignKey);
  const resources = storedResources.map((resource) =>
    resource.isCollection
      ? { ...resource, shape: withAssignedFields(resource.shape, idKeysByOwner.get(resource.name) ?? [], conventions) }
      : resource,
  );
  return { resources, relations, conventions };
}

export function getSchemaCatalog(dataset: Dataset): SchemaCatalog {
  const { revision, conventions } = dataset;
  const latestEntry = latestEntryByDataset.get(dataset);
  if (latestEntry?.revision === revision) return latestEntry.catalog;

  const resources = dataset.names.map((name): ResourceShape => {
    const resource = dataset.get(name) ?? null;
    const isCollection = resource instanceof Collection;
    const inferred = isCollection ? resource.shapeInference.shape : inferSingleObjectShape(resource);
    return { name, isCollection, shape: mergeDeclaredShape(inferred, conventions.declaredShapes.get(name)) };
  });
  const signature = JSON.stringify(resources);
  const recentEntries = recentEntriesByConventions.get(conventions) ?? [];
  const reusable = [latestEntry, ...recentEntries].find((entry) => entry?.signature === signature);
  const catalog = reusable?.catalog ?? buildCatalog(dataset, resources);
  const newEntry = { revision, signature, catalog };
  const otherEntries = recentEntries.filter((entry) => entry.catalog !== catalog);
  recentEntriesByConventions.set(conventions, [newEntry, ...otherEntries].slice(0, MAX_RECENT_CATALOGS));
  latestEntryByDataset.set(dataset, newEntry);
  return catalog;
}

function omitDictionaryKeys(shape: Shape, keepsTopLevelFields = false): Shape {
  const fields = shape.fields.filter(
    ({ isCommon, isRequiredBySchema }) => keepsTopLevelFields || isCommon || isRequiredBySchema !== undefined,
  );
  return {
    ...shape,
    fields: fields.map((field) => ({ ...field, shape: omitDictionaryKeys(field.shape) })),
    elements: shape.elements && omitDictionaryKeys(shape.elements),
  };
}

/**
 * Removes dictionary keys from the shapes of the resources that the caller may not read in full, because keys such as
 * the names in `{"ada": 3, "bob": 5}` would reveal data. The top-level fields of items are kept. Any other field is
 * kept only if a schema declares it, or if there are several objects and all have it (`isCommon`).
 */
export function redactCatalog(catalog: SchemaCatalog, isRestricted: (resource: string) => boolean): SchemaCatalog {
  const restrictedFlags = catalog.resources.map(({ name }) => Number(isRestricted(name)));
  if (!restrictedFlags.includes(1)) return catalog;
  const cacheKey = restrictedFlags.join('');
  const cache = redactedCatalogCache.get(catalog) ?? new Map<string, SchemaCatalog>();
  const cached = cache.get(cacheKey);
  if (cached) return cached;
  const resources = catalog.resources.map((resource, index) =>
    restrictedFlags[index]
      ? { ...resource, shape: omitDictionaryKeys(resource.shape, resource.isCollection) }
      : resource,
  );
  const redacted = { ...catalog, resources };
  cache.set(cacheKey, redacted);
  redactedCatalogCache.set(catalog, cache);
  return redacted;
}
