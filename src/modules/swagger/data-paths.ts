import type { ParameterObject, PathsObject, SchemaObject } from '@nestjs/swagger';
import type { Reader } from '../../core/store/reader.js';
import { JOBS_TAG, pathParameter, TEXT } from '../../http/openapi.js';
import { joinPathSegments } from '../../http/url.js';
import { getDialect, routeToPath, type Settings } from '../../settings/settings.js';
import { asRegistration, withNewAccountExample } from './account-paths.js';
import { type ApiResource, ApiResources, buildGenericResource, linkNewItem } from './api-resources.js';
import { ResourcePaths } from './paths.js';

interface DataPaths {
  readonly paths: PathsObject;
  readonly jobPaths: PathsObject;
  readonly schemas: Record<string, SchemaObject>;
}

/** Describes the routes of each resource, and the generic `/{collection}` routes. */
export function buildDataPaths(reader: Reader, settings: Settings): DataPaths {
  const { Api, Jobs, Accounts, DataStore } = settings;
  const [api, jobs] = [routeToPath(Api.Route), routeToPath(Jobs.Route)];
  const mockKeys = new Set(reader.mockEntries.map(([key]) => key));
  // Skips names such as `..`, which no URL can address, and entries that declare mocks, which cannot be written.
  const resources = reader.catalog.resources.filter(({ name }) => !/^\.{0,2}$/.test(name) && !mockKeys.has(name));
  const { byResource, schemas } = new ApiResources(resources, reader, getDialect(settings));
  const collections = resources.filter(({ isCollection }) => isCollection).map(({ name }) => byResource.get(name)!);
  const accounts = collections.find(({ resource }) => Accounts.Enabled && resource === Accounts.Collection);
  const describe = (resource: ApiResource): ResourcePaths =>
    new ResourcePaths(resource === accounts ? withNewAccountExample(resource, 'added.user') : resource, settings);

  const [paths, jobPaths]: [PathsObject, PathsObject] = [{}, {}];
  const addCollection = (path: string, resource: ResourcePaths, parameters: ParameterObject[] = []): void => {
    const withParameters = (item: PathsObject[string]): PathsObject[string] => ({
      ...item,
      parameters: [...parameters, ...(item.parameters ?? [])],
    });
    paths[api + path] = withParameters(resource.buildListPath());
    paths[`${api}${path}/{id}`] = withParameters(resource.buildItemPath());
    jobPaths[jobs + path] = withParameters(resource.buildListJobPath(JOBS_TAG));
    jobPaths[`${jobs}${path}/{id}`] = withParameters(resource.buildItemJobPath(JOBS_TAG));
  };

  for (const { name, isCollection } of resources) {
    const resource = describe(byResource.get(name)!);
    if (isCollection) addCollection(joinPathSegments([name]), resource);
    else paths[api + joinPathSegments([name])] = resource.buildSingletonPath();
  }
  if (accounts && Accounts.RegistersByPost) {
    const list = paths[api + joinPathSegments([accounts.resource])]!;
    list.post = asRegistration(list.post!, accounts);
  }
  for (const { owner: parent, name: child, link } of reader.catalog.relations) {
    const [inner, outer] = [byResource.get(child), byResource.get(parent)];
    if (link.kind === 'children' && inner && outer)
      paths[`${api}${joinPathSegments([parent])}/{id}${joinPathSegments([child])}`] = describe(inner).buildNestedPath(
        describe(outer),
      );
  }
  // The generic routes let a user create a new collection.
  if (getDialect(settings).changesResources) {
    const models = collections.filter((each) => each !== accounts);
    if (accounts) models.push(withNewAccountExample(accounts, 'generic.user'));
    const model = models.find(({ examples }) => examples.id !== undefined) ?? models[0];
    const generic = buildGenericResource(model, DataStore.IdField);
    addCollection('/{collection}', describe(generic), [pathParameter('collection', TEXT, generic.resource)]);
    // A POST to the accounts collection registers a user, and its response holds the new item under `user`.
    const created = paths[`${api}/{collection}`]?.post?.responses[201];
    if (created && generic.resource === accounts?.resource && Accounts.RegistersByPost)
      Object.assign(created, { links: linkNewItem(generic, 'user') });
  }
  return { paths, jobPaths, schemas };
}
