import type {
  ContentObject,
  OperationObject,
  ParameterObject,
  PathItemObject,
  ReferenceObject,
  ResponsesObject,
  SchemaObject,
} from '@nestjs/swagger';
import { idOf } from '../core/store/ids.js';
import type { Dialect } from '../settings/dialects.js';
import { dialectOf, type Settings } from '../settings/settings.js';
import { DEPENDENT, IF_MATCH, listingOf, referenceTo, shapingOf } from './components.js';
import type { Examples } from './schemas.js';

type Schema = SchemaObject | ReferenceObject;

/** A resource as the document describes it. */
export interface Subject {
  readonly tag: string;
  /** Unique, and with no underscore, so that the operation ids made from it are unique too. */
  readonly name: string;
  readonly output: Schema;
  readonly input: Schema;
  readonly idField: string;
  readonly idSchema: SchemaObject;
  readonly filters: readonly ParameterObject[];
  readonly examples: Examples;
}

const shared = (parameters: readonly ParameterObject[]): ReferenceObject[] =>
  parameters.map(({ name }) => referenceTo('parameters', name));

export function inPath(name: string, schema: SchemaObject, example?: unknown): ParameterObject {
  return { name, in: 'path', required: true, schema, example };
}

export function asJson(schema: Schema, example?: unknown): ContentObject {
  return { 'application/json': { schema, example } };
}

export function operation(
  tag: string,
  operationId: string,
  summary: string,
  responses: ResponsesObject,
  more?: Partial<OperationObject>,
): OperationObject {
  return {
    tags: [tag],
    operationId,
    summary,
    ...more,
    responses: { ...responses, default: referenceTo('responses', 'Problem') },
  };
}

function inAnyFormat(schema: Schema, example?: unknown): ContentObject {
  return {
    ...asJson(schema, example),
    'text/csv': { schema: { type: 'string' } },
    'application/xml': { schema: { type: 'string' } },
  };
}

const LOCATION = { Location: { schema: { type: 'string' } } } as const;
const ACCEPTED: ResponsesObject = {
  202: {
    description: 'Accepted. Poll the Location.',
    headers: LOCATION,
    content: asJson(referenceTo('schemas', 'JobStatus')),
  },
};

/** The operations on one resource. */
export class SubjectPaths {
  constructor(
    private readonly subject: Subject,
    private readonly settings: Settings,
  ) {}

  get #dialect(): Dialect {
    return dialectOf(this.settings);
  }

  get #idParameter(): ParameterObject {
    const { idSchema, idField, examples } = this.subject;
    return inPath('id', idSchema, idOf(examples.output, idField));
  }

  /** `within` tells the operations of a nested route from those of the collection itself. */
  list(within = ''): PathItemObject {
    const { tag, name, output, filters, examples, idField, idSchema } = this.subject;
    const items: SchemaObject = { type: 'array', items: output };
    const wrapped: SchemaObject = {
      type: 'object',
      properties: { results: items, link: { type: 'object' }, count: { type: 'integer' } },
    };
    const content = this.settings.Api.UseResultObject
      ? inAnyFormat(wrapped)
      : inAnyFormat(items, examples.output === undefined ? undefined : [examples.output]);
    const headers = { 'X-Total-Count': { schema: { type: 'integer' } }, Link: { schema: { type: 'string' } } } as const;
    const created = {
      description: 'Created.',
      headers: LOCATION,
      content: asJson(
        this.#dialect.answersWithItem
          ? output
          : { type: 'object', properties: Object.fromEntries([[idField, idSchema]]) },
      ),
    };
    return {
      get: operation(
        tag,
        `list${name}${within}`,
        'List items',
        { 200: { description: 'The items.', headers, content } },
        { parameters: [...filters, ...shared(listingOf(this.#dialect))] },
      ),
      post: this.#adding(tag, within, { 201: created }),
    };
  }

  item(): PathItemObject {
    return {
      parameters: [this.#idParameter],
      get: this.#reading(),
      ...this.#changingAtOnce([DEPENDENT]),
    };
  }

  nestedBelow(parent: SubjectPaths): PathItemObject {
    return { parameters: [parent.#idParameter], ...this.list(`_of${parent.subject.name}`) };
  }

  single(): PathItemObject {
    const { delete: removing, ...others } = this.#changingAtOnce([]);
    return { get: this.#reading(), ...others, ...(this.#dialect.changesResources && { delete: removing }) };
  }

  listJobs(tag: string): PathItemObject {
    return { post: this.#adding(tag, '_later', ACCEPTED) };
  }

  itemJobs(tag: string): PathItemObject {
    return { parameters: [this.#idParameter], ...this.#changing(tag, '_later', [ACCEPTED, ACCEPTED], [DEPENDENT]) };
  }

  #adding(tag: string, ending: string, responses: ResponsesObject): OperationObject {
    const { name, input, examples } = this.subject;
    return operation(tag, `add${name}${ending}`, 'Add an item', responses, {
      requestBody: { required: true, content: asJson(input, examples.input) },
    });
  }

  #reading(): OperationObject {
    const { tag, name, output, examples } = this.subject;
    return operation(
      tag,
      `get${name}`,
      'Read it',
      { 200: { description: 'The value.', content: inAnyFormat(output, examples.output) } },
      { parameters: shared(shapingOf(this.#dialect)) },
    );
  }

  #changingAtOnce(deleteParameters: ParameterObject[]): PathItemObject {
    const [{ tag, output }, { answersWithItem, deleteAnswer }] = [this.subject, this.#dialect];
    const done = (answer: Dialect['deleteAnswer']): ResponsesObject =>
      answer === 'nothing'
        ? { 204: { description: 'Done.' } }
        : { 200: { description: 'Done.', content: asJson(answer === 'item' ? output : { type: 'object' }) } };
    return this.#changing(tag, '', [done(answersWithItem ? 'item' : 'nothing'), done(deleteAnswer)], deleteParameters);
  }

  #changing(
    tag: string,
    ending: string,
    [responses, deleteResponses]: readonly [ResponsesObject, ResponsesObject],
    deleteParameters: ParameterObject[],
  ): PathItemObject {
    const { name, input, examples } = this.subject;
    const parameters = shared(this.settings.Caching.ETag.Enabled ? [IF_MATCH] : []);
    const patches: ContentObject = {
      ...(this.#dialect.takesPlainPatch && asJson(input, examples.input)),
      'application/merge-patch+json': { schema: input, example: examples.input },
      'application/json-patch+json': { schema: referenceTo('schemas', 'JsonPatch') },
    };
    return {
      put: operation(tag, `replace${name}${ending}`, 'Replace it', responses, {
        parameters,
        requestBody: { required: true, content: asJson(input, examples.input) },
      }),
      patch: operation(tag, `update${name}${ending}`, 'Change a part of it', responses, {
        parameters,
        requestBody: { required: true, content: patches },
      }),
      delete: operation(tag, `delete${name}${ending}`, 'Delete it', deleteResponses, {
        parameters: [...parameters, ...shared(deleteParameters)],
      }),
    };
  }
}
