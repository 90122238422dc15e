import type { ParameterObject, PathsObject, SchemaObject } from '@nestjs/swagger';
import type { Reader } from '../../core/store/reader.js';
import { pathFrom } from '../../http/url.js';
import { dialectOf, pathOfRoute, type Settings } from '../../settings/settings.js';
import { asRegistration, withNewAccountExample } from './account-paths.js';
import { inPath, TEXT } from './operation.js';
import { SubjectPaths } from './paths.js';
import { JOBS_TAG } from './server-paths.js';
import { buildGenericSubject, linkNewItem, type Subject, Subjects } from './subjects.js';

interface DataPaths {
  readonly paths: PathsObject;
  readonly jobPaths: PathsObject;
  readonly schemas: Record<string, SchemaObject>;
}

/** Describes the routes of each resource, and the generic `/{collection}` routes. */
export function buildDataPaths(reader: Reader, settings: Settings): DataPaths {
  const { Api, Jobs, Accounts, DataStore } = settings;
  const [api, jobs] = [pathOfRoute(Api.Route), pathOfRoute(Jobs.Route)];
  const mockKeys = new Set(reader.mockEntries.map(([key]) => key));
  // Skips names such as `..`, which no URL can address, and entries that declare mocks, which cannot be written.
  const resources = reader.catalog.resources.filter(({ name }) => !/^\.{0,2}$/.test(name) && !mockKeys.has(name));
  const { byResource, schemas } = new Subjects(resources, reader, dialectOf(settings));
  const collections = resources.filter(({ isCollection }) => isCollection).map(({ name }) => byResource.get(name)!);
  const accounts = collections.find(({ resource }) => Accounts.Enabled && resource === Accounts.Collection);
  const describe = (subject: Subject): SubjectPaths =>
    new SubjectPaths(subject === accounts ? withNewAccountExample(subject, 'added.user') : subject, settings);

  const [paths, jobPaths]: [PathsObject, PathsObject] = [{}, {}];
  const addCollection = (path: string, subject: SubjectPaths, parameters: ParameterObject[] = []): void => {
    const withOwn = (item: PathsObject[string]): PathsObject[string] => ({
      ...item,
      parameters: [...parameters, ...(item.parameters ?? [])],
    });
    paths[api + path] = withOwn(subject.list());
    paths[`${api}${path}/{id}`] = withOwn(subject.item());
    jobPaths[jobs + path] = withOwn(subject.listJobs(JOBS_TAG));
    jobPaths[`${jobs}${path}/{id}`] = withOwn(subject.itemJobs(JOBS_TAG));
  };

  for (const { name, isCollection } of resources) {
    const subject = describe(byResource.get(name)!);
    if (isCollection) addCollection(pathFrom([name]), subject);
    else paths[api + pathFrom([name])] = subject.single();
  }
  if (accounts && Accounts.RegistersByPost) {
    const list = paths[api + pathFrom([accounts.resource])]!;
    list.post = asRegistration(list.post!, accounts);
  }
  for (const { owner: parent, name: child, link } of reader.catalog.relations) {
    const [inner, outer] = [byResource.get(child), byResource.get(parent)];
    if (link.kind === 'children' && inner && outer)
      paths[`${api}${pathFrom([parent])}/{id}${pathFrom([child])}`] = describe(inner).nestedBelow(describe(outer));
  }
  // The generic routes let a user create a new collection.
  if (dialectOf(settings).changesResources) {
    const models = collections.filter((each) => each !== accounts);
    if (accounts) models.push(withNewAccountExample(accounts, 'generic.user'));
    const model = models.find(({ examples }) => examples.id !== undefined) ?? models[0];
    const generic = buildGenericSubject(model, DataStore.IdField);
    addCollection('/{collection}', describe(generic), [inPath('collection', TEXT, generic.resource)]);
    // A POST to the accounts collection registers a user, and its response holds the new item under `user`.
    const created = paths[`${api}/{collection}`]?.post?.responses[201];
    if (created && generic.resource === accounts?.resource && Accounts.RegistersByPost)
      Object.assign(created, { links: linkNewItem(generic, 'user') });
  }
  return { paths, jobPaths, schemas };
}
