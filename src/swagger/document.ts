import {
  DocumentBuilder,
  type OpenAPIObject,
  type ParameterObject,
  type PathsObject,
  type SchemaObject,
} from '@nestjs/swagger';
import { singularOf } from '../core/inflect.js';
import type { Shape } from '../core/shape/census.js';
import type { ResourceShape } from '../core/store/catalog.js';
import type { Reader } from '../core/store/reader.js';
import { VERSION } from '../core/version.js';
import { DOCUMENT_TITLE, PublishedContract } from '../http/routing/published-contract.js';
import { pathFrom } from '../http/url.js';
import type { Dialect } from '../settings/dialects.js';
import { dialectOf, pathOfRoute, schemesOf, type Settings } from '../settings/settings.js';
import { COMPONENTS, listingOf, referenceTo, sharedParametersOf } from './components.js';
import { inPath, type Subject, SubjectPaths } from './paths.js';
import { examplesOf, schemaOf } from './schemas.js';
import { JOBS_TAG, serverPathsOf } from './server-paths.js';

export interface DocumentSource {
  /** Where the client reaches the server. */
  readonly url: string;
  /** Shows what the caller may read. */
  readonly reader: Reader;
  /** It is shown in place of the data. */
  readonly contract?: PublishedContract | undefined;
}

const MOST_FILTERS = 30;
const ANY_OBJECT: SchemaObject = { type: 'object' };
const GENERIC_NAME = 'Any';

function baseDocumentOf(url: string, settings: Settings): Omit<OpenAPIObject, 'paths'> {
  const takes = schemesOf(settings);
  const builder = new DocumentBuilder()
    .setOpenAPIVersion('3.0.3')
    .setTitle(DOCUMENT_TITLE)
    .setVersion(VERSION)
    .addServer(url);
  builder.setDescription('Describes the data as it is now. Reload the page to see new collections and fields.');
  if (takes.basic) builder.addBasicAuth().addSecurityRequirements('basic');
  if (takes.apikey) {
    builder.addApiKey({ type: 'apiKey', in: 'header', name: 'X-API-KEY' }, 'apikey').addSecurityRequirements('apikey');
  }
  if (!takes.token) return builder.build();
  const tokenUrl = url + pathOfRoute(settings.Authentication.TokenRoute);
  builder.addOAuth2(
    { type: 'oauth2', flows: { password: { tokenUrl, refreshUrl: tokenUrl, scopes: {} } } },
    'password',
  );
  return builder.addSecurityRequirements('password').addBearerAuth().addSecurityRequirements('bearer').build();
}

function filtersOf({ fields }: Shape, dialect: Dialect): ParameterObject[] {
  const taken = [
    ...listingOf(dialect).map(({ name }) => name),
    ...(dialect.hasPlainParameters ? ['offset', 'limit'] : []),
  ];
  const scalars = fields.filter(
    ({ key, shape }) => key !== '' && !shape.kinds.includes('object') && !shape.elements?.kinds.includes('object'),
  );
  const filters = scalars.slice(0, MOST_FILTERS).map(({ key, shape }): ParameterObject => {
    const { type } = schemaOf(shape, 'input');
    return {
      name: key.startsWith('_') || taken.includes(key) ? `${key}:eq` : key,
      in: 'query',
      schema: { type: !type || type === 'array' ? 'string' : type },
    };
  });
  return [...new Map(filters.map((filter) => [filter.name, filter])).values()];
}

class DataPaths {
  readonly schemas: Record<string, SchemaObject> = {};
  readonly #readable: ReadonlySet<string>;
  readonly #takenNames = new Set([GENERIC_NAME, ...Object.keys(COMPONENTS.schemas)]);

  constructor(
    private readonly source: DocumentSource,
    private readonly settings: Settings,
  ) {
    this.#readable = new Set(source.reader.names);
  }

  build(): PathsObject {
    const { resources, relations } = this.source.reader.catalog;
    const [api, jobs] = [pathOfRoute(this.settings.Api.Route), pathOfRoute(this.settings.Jobs.Route)];
    const addressable = resources.filter(({ name }) => !/^\.{0,2}$/.test(name));
    const subjects = new Map(
      addressable.map((each) => [each.name, new SubjectPaths(this.#subjectOf(each), this.settings)]),
    );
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

    for (const { name, isCollection } of addressable) {
      if (isCollection) addCollection(pathFrom([name]), subjects.get(name)!);
      else paths[api + pathFrom([name])] = subjects.get(name)!.single();
    }
    for (const { owner: parent, name: child, link } of relations) {
      if (link.kind !== 'children') continue;
      const [inner, outer] = [subjects.get(child), subjects.get(parent)];
      if (inner && outer) paths[`${api}${pathFrom([parent])}/{id}${pathFrom([child])}`] = inner.nestedBelow(outer);
    }
    // It is there to create one with.
    if (dialectOf(this.settings).changesResources)
      addCollection('/{collection}', new SubjectPaths(this.#anySubject(), this.settings), [
        inPath('collection', { type: 'string' }),
      ]);
    return { ...paths, ...jobPaths };
  }

  #anySubject(): Subject {
    const { IdField: idField } = this.settings.DataStore;
    const examples = { input: { name: 'Ada' } };
    return {
      tag: 'Any collection',
      name: GENERIC_NAME,
      output: ANY_OBJECT,
      input: ANY_OBJECT,
      idField,
      idSchema: {},
      filters: [],
      examples,
    };
  }

  #subjectOf({ name: resource, isCollection, shape }: ResourceShape): Subject {
    const name = this.#uniqueNameFor(isCollection ? singularOf(resource) : resource);
    const idField = this.source.reader.conventions.idFieldOf(resource);
    const idShape = shape.fields.find(({ key }) => key === idField)?.shape;
    const idSchema = idShape && schemaOf(idShape, 'input');
    const isKnown = shape.kinds.length > 0;
    // The server gives the id, so a made-up example should not hold one.
    const inputShape = { ...shape, fields: shape.fields.filter(({ key }) => !isCollection || key !== idField) };
    this.schemas[name] = isKnown ? schemaOf(shape, 'output') : ANY_OBJECT;
    this.schemas[`${name}Input`] = isKnown ? schemaOf(inputShape, 'input') : ANY_OBJECT;
    return {
      tag: resource,
      name,
      output: referenceTo('schemas', name),
      input: referenceTo('schemas', `${name}Input`),
      idField,
      idSchema: idSchema?.type ? idSchema : {},
      filters: filtersOf(shape, dialectOf(this.settings)),
      examples: this.#readable.has(resource) ? examplesOf(this.source.reader, resource, idField) : {},
    };
  }

  #uniqueNameFor(word: string): string {
    const words = word.split(/[^A-Za-z\d]+/).map((part) => part.charAt(0).toUpperCase() + part.slice(1));
    const wanted = words.join('') || 'Resource';
    let name = wanted;
    for (let count = 2; this.#takenNames.has(name) || this.#takenNames.has(`${name}Input`); count++)
      name = `${wanted}${count}`;
    this.#takenNames.add(name).add(`${name}Input`);
    return name;
  }
}

export function documentOf(source: DocumentSource, settings: Settings): OpenAPIObject {
  const { contract } = source;
  if (contract)
    return { ...(contract.document as unknown as OpenAPIObject), servers: [{ url: source.url + contract.base }] };
  const base = baseDocumentOf(source.url, settings);
  const data = new DataPaths(source, settings);
  const paths = { ...data.build(), ...serverPathsOf(settings) };
  return {
    ...base,
    paths,
    components: {
      ...base.components,
      parameters: sharedParametersOf(dialectOf(settings)),
      ...COMPONENTS,
      schemas: { ...data.schemas, ...COMPONENTS.schemas },
    },
  };
}
