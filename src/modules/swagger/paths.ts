import type {
  ContentObject,
  OperationObject,
  ParameterObject,
  PathItemObject,
  ReferenceObject,
  ResponsesObject,
} from '@nestjs/swagger';
import type { Dialect } from '../../settings/dialects.js';
import { dialectOf, type Settings } from '../../settings/settings.js';
import { buildPatchExamples } from './examples.js';
import {
  ANY_OBJECT,
  asJson,
  inPath,
  INTEGER,
  linkIdTo,
  objectWith,
  operation,
  referenceTo,
  TEXT,
} from './operation.js';
import { DEPENDENT, IF_MATCH, listingOf, shapingOf } from './parameters.js';
import { buildItemContent, buildListContent } from './read-content.js';
import { linkNewItem, type Subject } from './subjects.js';

/** Descriptions are Markdown, so they only include names that cannot contain markup. */
const PLAIN_NAME = /^[\w-]+$/;

const shared = (parameters: readonly ParameterObject[]): ReferenceObject[] =>
  parameters.map(({ name }) => referenceTo('parameters', name));

const LOCATION = { Location: { schema: TEXT } };
const ACCEPTED: ResponsesObject = {
  202: {
    description: 'Accepted. Poll the Location.',
    headers: LOCATION,
    content: asJson(referenceTo('schemas', 'JobStatus')),
    links: linkIdTo(['poll', 'cancel'], 'id'),
  },
};

/** Builds the OpenAPI path items for one resource. */
export class SubjectPaths {
  constructor(
    private readonly subject: Subject,
    private readonly settings: Settings,
  ) {}

  get #dialect(): Dialect {
    return dialectOf(this.settings);
  }

  get #idParameter(): ParameterObject {
    return inPath('id', this.subject.idSchema, this.subject.examples.id);
  }

  /** The json-server dialects report a missing item with a body of their own. */
  get #notFound(): ResponsesObject {
    const { notFoundBody } = this.#dialect;
    return notFoundBody ? { 404: { description: 'Not found.', content: asJson(ANY_OBJECT, notFoundBody) } } : {};
  }

  /** `idSuffix` makes the operation ids of a nested route differ from those of the collection itself. */
  list(within = ''): PathItemObject {
    const { tag, name, output, filters, idField, idSchema } = this.subject;
    const headers = { 'X-Total-Count': { schema: INTEGER }, Link: { schema: TEXT } };
    const listed = { description: 'The items.', headers, content: buildListContent(this.subject, this.settings) };
    const created = {
      description: 'Created.',
      headers: LOCATION,
      content: asJson(this.#dialect.answersWithItem ? output : objectWith({ [idField]: idSchema })),
      links: linkNewItem(this.subject),
    };
    const notFound = within ? this.#notFound : {};
    return {
      get: operation(
        tag,
        `list${name}${within}`,
        'List items',
        { 200: listed, ...notFound },
        { parameters: [...filters, ...this.#withRelationNames(listingOf(this.#dialect))] },
      ),
      post: this.#adding(tag, within, { 201: created, ...notFound }),
    };
  }

  item(): PathItemObject {
    return { parameters: [this.#idParameter], get: this.#reading(false), ...this.#changingAtOnce([DEPENDENT]) };
  }

  nestedBelow(parent: SubjectPaths): PathItemObject {
    const [id, { get, post }] = [parent.#idParameter, this.list(`_of${parent.subject.name}`)];
    // Swagger UI drops a path-level parameter if the operation has one of the same name, such as the `id` filter.
    return { parameters: [id], get: { ...get!, parameters: [id, ...get!.parameters!] }, post };
  }

  single(): PathItemObject {
    const { delete: removing, ...others } = this.#changingAtOnce([]);
    return { get: this.#reading(true), ...others, ...(this.#dialect.changesResources && { delete: removing }) };
  }

  listJobs(tag: string): PathItemObject {
    return { post: this.#adding(tag, '_later', ACCEPTED) };
  }

  itemJobs(tag: string): PathItemObject {
    return { parameters: [this.#idParameter], ...this.#changing(tag, '_later', [ACCEPTED, ACCEPTED], [DEPENDENT]) };
  }

  /** Refers to the shared parameters, but inlines `_embed` and `_expand` to list this resource's relations. */
  #withRelationNames(parameters: readonly ParameterObject[]): (ParameterObject | ReferenceObject)[] {
    const relations = this.subject.relations.filter(({ name }) => PLAIN_NAME.test(name));
    const choices = new Map([
      ['_embed', relations.filter(({ link }) => link.kind !== 'parent')],
      ['_expand', relations.filter(({ link }) => link.kind === 'parent')],
    ]);
    return parameters.map((parameter) => {
      const names = choices.get(parameter.name)?.map(({ name }) => `\`${name}\``);
      if (!names?.length) return referenceTo('parameters', parameter.name);
      return { ...parameter, description: `${parameter.description} Here: ${names.join(', ')}.` };
    });
  }

  #adding(tag: string, ending: string, responses: ResponsesObject): OperationObject {
    const { name, input, examples } = this.subject;
    return operation(tag, `add${name}${ending}`, 'Add an item', responses, {
      requestBody: { required: true, content: asJson(input, examples.added ?? examples.input) },
    });
  }

  #reading(isSingle: boolean): OperationObject {
    const { tag, name } = this.subject;
    return operation(
      tag,
      `get${name}`,
      'Read it',
      { 200: { description: 'The value.', content: buildItemContent(this.subject, isSingle) }, ...this.#notFound },
      { parameters: this.#withRelationNames(shapingOf(this.#dialect)) },
    );
  }

  #changingAtOnce(deleteParameters: ParameterObject[]): PathItemObject {
    const [{ tag, output }, { answersWithItem, deleteAnswer }] = [this.subject, this.#dialect];
    const done = (answer: Dialect['deleteAnswer']): ResponsesObject => ({
      ...(answer === 'nothing'
        ? { 204: { description: 'Done.' } }
        : { 200: { description: 'Done.', content: asJson(answer === 'item' ? output : { type: 'object' }) } }),
      ...this.#notFound,
    });
    return this.#changing(tag, '', [done(answersWithItem ? 'item' : 'nothing'), done(deleteAnswer)], deleteParameters);
  }

  #changing(
    tag: string,
    ending: string,
    [responses, deleteResponses]: readonly [ResponsesObject, ResponsesObject],
    deleteParameters: ParameterObject[],
  ): PathItemObject {
    const { name, input, patch, examples } = this.subject;
    const parameters = shared(this.settings.Caching.ETag.Enabled ? [IF_MATCH] : []);
    const { mergePatch, jsonPatch } = buildPatchExamples(examples.input);
    const patches: ContentObject = {
      ...(patch && this.#dialect.takesPlainPatch && asJson(patch, mergePatch)),
      ...(patch && { 'application/merge-patch+json': { schema: patch, example: mergePatch } }),
      'application/json-patch+json': { schema: referenceTo('schemas', 'JsonPatch'), example: jsonPatch },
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
