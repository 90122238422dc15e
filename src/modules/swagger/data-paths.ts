import type { ParameterObject, PathItemObject, PathsObject, SchemaObject } from '@nestjs/swagger';
import type { Reader } from '../../core/store/reader.js';
import { pathParameter, TEXT } from '../../http/openapi.js';
import { joinPathSegments } from '../../http/url.js';
import { getDialect, routeToPath, type Settings } from '../../settings/settings.js';
import { buildRegistrationOperation, withNewAccountExample } from './account-paths.js';
import { type ApiResource, ApiResources, buildGenericResource, linkNewItem } from './api-resources.js';
import { ResourcePaths } from './resource-paths.js';

interface DataPaths {
  readonly paths: PathsObject;
  /** The paths under `Jobs.Route`, where the writes to each collection run as background jobs. */
  readonly jobPaths: PathsObject;
  readonly schemas: Record<string, SchemaObject>;
}

/** Describes the routes of each resource, and the generic `/{collection}` routes. */
export function buildDataPaths(reader: Reader, settings: Settings): DataPaths {
  const { Api, Jobs, Accounts, DataStore } = settings;
  const apiPath = routeToPath(Api.Route);
  const jobsPath = routeToPath(Jobs.Route);
  const mockKeys = new Set(reader.mockEntries.map(([key]) => key));
  // Skips names such as `..`, which no URL can address, and entries that declare mocks, which cannot be written.
  const resources = reader.catalog.resources.filter(({ name }) => !/^\.{0,2}$/.test(name) && !mockKeys.has(name));
  const { byResourceName, schemas } = new ApiResources(resources, reader, getDialect(settings));
  const collections = [...byResourceName.values()].filter(({ isCollection }) => isCollection);
  const accounts = collections.find(({ resource }) => Accounts.Enabled && resource === Accounts.Collection);
  // A username must be unique, so each example that creates an account has its own, such as `added.user`.
  const createResourcePaths = (resource: ApiResource): ResourcePaths =>
    new ResourcePaths(resource === accounts ? withNewAccountExample(resource, 'added.user') : resource, settings);

  const paths: PathsObject = {};
  const jobPaths: PathsObject = {};
  const addCollection = (path: string, resource: ResourcePaths, parameters: ParameterObject[] = []): void => {
    const withParameters = (item: PathItemObject): PathItemObject => ({
      ...item,
      parameters: [...parameters, ...(item.parameters ?? [])],
    });
    paths[apiPath + path] = withParameters(resource.buildListPath());
    paths[`${apiPath}${path}/{id}`] = withParameters(resource.buildItemPath());
    jobPaths[jobsPath + path] = withParameters(resource.buildListJobPath());
    jobPaths[`${jobsPath}${path}/{id}`] = withParameters(resource.buildItemJobPath());
  };

  for (const [name, resource] of byResourceName) {
    if (resource.isCollection) addCollection(joinPathSegments([name]), createResourcePaths(resource));
    else paths[apiPath + joinPathSegments([name])] = createResourcePaths(resource).buildSingleObjectPath();
  }
  if (accounts && Accounts.RegistersByPost) {
    const path = apiPath + joinPathSegments([accounts.resource]);
    paths[path] = { ...paths[path], post: buildRegistrationOperation(accounts) };
  }
  for (const { owner, name, link } of reader.catalog.relations) {
    const parent = byResourceName.get(owner);
    const child = byResourceName.get(name);
    if (link.kind !== 'children' || !parent || !child) continue;
    const path = `${apiPath}${joinPathSegments([owner])}/{id}${joinPathSegments([name])}`;
    paths[path] = createResourcePaths(child).buildListPath(createResourcePaths(parent));
  }
  // The generic routes let a user create a new collection.
  if (getDialect(settings).addsAndRemovesResources) {
    const exampleCandidates = collections.filter((collection) => collection !== accounts);
    if (accounts) exampleCandidates.push(withNewAccountExample(accounts, 'generic.user'));
    const exampleCollection =
      exampleCandidates.find(({ examples }) => examples.id !== undefined) ?? exampleCandidates[0];
    const generic = buildGenericResource(exampleCollection, DataStore.IdField);
    addCollection('/{collection}', createResourcePaths(generic), [pathParameter('collection', TEXT, generic.resource)]);
    // A POST to the accounts collection registers a user, and its response holds the new item under `user`.
    const created = paths[`${apiPath}/{collection}`]?.post?.responses[201];
    if (created && generic.resource === accounts?.resource && Accounts.RegistersByPost)
      Object.assign(created, { links: linkNewItem(generic, 'user') });
  }
  return { paths, jobPaths, schemas };
}
