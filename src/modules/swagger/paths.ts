import type {
  ContentObject,
  OperationObject,
  ParameterObject,
  PathItemObject,
  ReferenceObject,
  ResponsesObject,
} from '@nestjs/swagger';
import { ANY_OBJECT, asJson, INTEGER, objectWith, pathParameter, referenceTo, TEXT } from '../../http/openapi.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, type Settings } from '../../settings/settings.js';
import { type ApiResource, linkNewItem } from './api-resources.js';
import { buildPatchExamples } from './examples.js';
import { buildApiOperation, linkIdTo } from './operation.js';
import { buildListParameters, buildProjectionParameters, DEPENDENT, IF_MATCH } from './parameters.js';
import { buildItemContent, buildListContent } from './read-content.js';

/** Descriptions are Markdown, so they only include names that cannot contain markup. */
const PLAIN_NAME = /^[\w-]+$/;

const toReferences = (parameters: readonly ParameterObject[]): ReferenceObject[] =>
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
export class ResourcePaths {
  constructor(
    private readonly resource: ApiResource,
    private readonly settings: Settings,
  ) {}

  get #dialect(): Dialect {
    return getDialect(this.settings);
  }

  get #idParameter(): ParameterObject {
    return pathParameter('id', this.resource.idSchema, this.resource.examples.id);
  }

  /** The json-server dialects report a missing item with a body of their own. */
  get #notFound(): ResponsesObject {
    const { notFoundBody } = this.#dialect;
    return notFoundBody ? { 404: { description: 'Not found.', content: asJson(ANY_OBJECT, notFoundBody) } } : {};
  }

  /** `idSuffix` makes the operation ids of a nested route differ from those of the collection itself. */
  buildListPath(idSuffix = ''): PathItemObject {
    const { tag, name, output, filters, idField, idSchema } = this.resource;
    const headers = { 'X-Total-Count': { schema: INTEGER }, Link: { schema: TEXT } };
    const listed = { description: 'The items.', headers, content: buildListContent(this.resource, this.settings) };
    const created = {
      description: 'Created.',
      headers: LOCATION,
      content: asJson(this.#dialect.respondsWithItem ? output : objectWith({ [idField]: idSchema })),
      links: linkNewItem(this.resource),
    };
    const notFound = idSuffix ? this.#notFound : {};
    return {
      get: buildApiOperation(
        tag,
        `list${name}${idSuffix}`,
        'List items',
        { 200: listed, ...notFound },
        { parameters: [...filters, ...this.#withRelationNames(buildListParameters(this.#dialect))] },
      ),
      post: this.#buildAddOperation(tag, idSuffix, { 201: created, ...notFound }),
    };
  }

  buildItemPath(): PathItemObject {
    return {
      parameters: [this.#idParameter],
      get: this.#buildGetOperation(false),
      ...this.#buildImmediateWrites([DEPENDENT]),
    };
  }

  buildNestedPath(parent: ResourcePaths): PathItemObject {
    const [id, { get, post }] = [parent.#idParameter, this.buildListPath(`_of${parent.resource.name}`)];
    // Swagger UI drops a path-level parameter if the operation has one of the same name, such as the `id` filter.
    return { parameters: [id], get: { ...get!, parameters: [id, ...get!.parameters!] }, post };
  }

  buildSingletonPath(): PathItemObject {
    const { delete: deleteOperation, ...others } = this.#buildImmediateWrites([]);
    return {
      get: this.#buildGetOperation(true),
      ...others,
      ...(this.#dialect.changesResources && { delete: deleteOperation }),
    };
  }

  buildListJobPath(tag: string): PathItemObject {
    return { post: this.#buildAddOperation(tag, '_later', ACCEPTED) };
  }

  buildItemJobPath(tag: string): PathItemObject {
    return {
      parameters: [this.#idParameter],
      ...this.#buildWriteOperations(tag, '_later', [ACCEPTED, ACCEPTED], [DEPENDENT]),
    };
  }

  /** Refers to the shared parameters, but inlines `_embed` and `_expand` to list this resource's relations. */
  #withRelationNames(parameters: readonly ParameterObject[]): (ParameterObject | ReferenceObject)[] {
    const relations = this.resource.relations.filter(({ name }) => PLAIN_NAME.test(name));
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

  #buildAddOperation(tag: string, idSuffix: string, responses: ResponsesObject): OperationObject {
    const { name, input, examples } = this.resource;
    return buildApiOperation(tag, `add${name}${idSuffix}`, 'Add an item', responses, {
      requestBody: { required: true, content: asJson(input, examples.added ?? examples.input) },
    });
  }

  #buildGetOperation(isSingle: boolean): OperationObject {
    const { tag, name } = this.resource;
    return buildApiOperation(
      tag,
      `get${name}`,
      'Read it',
      { 200: { description: 'The value.', content: buildItemContent(this.resource, isSingle) }, ...this.#notFound },
      { parameters: this.#withRelationNames(buildProjectionParameters(this.#dialect)) },
    );
  }

  #buildImmediateWrites(deleteParameters: ParameterObject[]): PathItemObject {
    const [{ tag, output }, { respondsWithItem, deleteResponse }] = [this.resource, this.#dialect];
    const buildSuccessResponses = (bodyKind: Dialect['deleteResponse']): ResponsesObject => ({
      ...(bodyKind === 'nothing'
        ? { 204: { description: 'Done.' } }
        : { 200: { description: 'Done.', content: asJson(bodyKind === 'item' ? output : { type: 'object' }) } }),
      ...this.#notFound,
    });
    return this.#buildWriteOperations(
      tag,
      '',
      [buildSuccessResponses(respondsWithItem ? 'item' : 'nothing'), buildSuccessResponses(deleteResponse)],
      deleteParameters,
    );
  }

  #buildWriteOperations(
    tag: string,
    idSuffix: string,
    [responses, deleteResponses]: readonly [ResponsesObject, ResponsesObject],
    deleteParameters: ParameterObject[],
  ): PathItemObject {
    const { name, input, patch, examples } = this.resource;
    const parameters = toReferences(this.settings.Caching.ETag.Enabled ? [IF_MATCH] : []);
    const { mergePatch, jsonPatch } = buildPatchExamples(examples.input);
    const patches: ContentObject = {
      ...(patch && this.#dialect.acceptsPlainPatch && asJson(patch, mergePatch)),
      ...(patch && { 'application/merge-patch+json': { schema: patch, example: mergePatch } }),
      'application/json-patch+json': { schema: referenceTo('schemas', 'JsonPatch'), example: jsonPatch },
    };
    return {
      put: buildApiOperation(tag, `replace${name}${idSuffix}`, 'Replace it', responses, {
        parameters,
        requestBody: { required: true, content: asJson(input, examples.input) },
      }),
      patch: buildApiOperation(tag, `update${name}${idSuffix}`, 'Change a part of it', responses, {
        parameters,
        requestBody: { required: true, content: patches },
      }),
      delete: buildApiOperation(tag, `delete${name}${idSuffix}`, 'Delete it', deleteResponses, {
        parameters: [...parameters, ...toReferences(deleteParameters)],
      }),
    };
  }
}
