import type {
  ContentObject,
  OperationObject,
  ParameterObject,
  PathItemObject,
  ReferenceObject,
  ResponsesObject,
} from '@nestjs/swagger';
import {
  ANY_OBJECT,
  asJson,
  INTEGER,
  JOBS_TAG,
  objectWith,
  pathParameter,
  referenceTo,
  TEXT,
} from '../../http/openapi.js';
import type { Dialect } from '../../settings/dialects.js';
import { findPlaceholders } from '../../settings/envelopes.js';
import { getDialect, type Settings } from '../../settings/settings.js';
import { NEXT_CURSOR_HEADER } from '../api/api.module.js';
import { type ApiResource, linkNewItem } from './api-resources.js';
import { buildErrorResponses, withItemEnvelope } from './envelope-schemas.js';
import { buildPatchExamples } from './examples.js';
import { buildApiOperation, JOB_OPERATION_SUFFIX, linkIdTo } from './operation.js';
import {
  buildListParameters,
  buildProjectionParameters,
  DEPENDENT_PARAMETER,
  IF_MATCH_PARAMETER,
  isSharedParameter,
} from './parameters.js';
import { buildItemContent, buildListContent } from './response-content.js';

/** Matches a name that has no Markdown markup. Only such names are put into descriptions, which are Markdown. */
const PLAIN_NAME = /^[\w-]+$/;

const toReference = ({ name }: ParameterObject): ReferenceObject => referenceTo('parameters', name);

const LOCATION_HEADER = { Location: { schema: TEXT } };
const JOB_ACCEPTED_RESPONSES: ResponsesObject = {
  202: {
    description: 'Accepted. Poll the Location.',
    headers: LOCATION_HEADER,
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

  get #formContent(): ContentObject {
    const { form } = this.resource;
    return form ? { 'multipart/form-data': { schema: form } } : {};
  }

  get #idParameter(): ParameterObject {
    return pathParameter('id', this.resource.idSchema, this.resource.examples.id);
  }

  /** The json-server dialects report a missing item with a body of their own. */
  get #itemErrorResponses(): ResponsesObject {
    const { notFoundBody, shape } = this.#dialect;
    const notFound = notFoundBody && { 404: { description: 'Not found.', content: asJson(ANY_OBJECT, notFoundBody) } };
    return { ...notFound, ...buildErrorResponses(shape) };
  }

  /**
   * Builds the GET and POST of a collection. With `parent`, they are for a nested path such as `/users/{id}/posts`,
   * which has the parent's id as a parameter, and other operation ids.
   */
  buildListPath(parent?: ResourcePaths): PathItemObject {
    const { tag, name, output, filters, idField, idSchema } = this.resource;
    const operationIdSuffix = parent ? `_of${parent.resource.name}` : '';
    const parentParameters = parent ? [parent.#idParameter] : [];
    const { respondsWithItem, shape } = this.#dialect;
    const errors = parent ? this.#itemErrorResponses : buildErrorResponses(shape);
    const headers = {
      'X-Total-Count': { schema: INTEGER },
      Link: { schema: TEXT },
      [NEXT_CURSOR_HEADER]: { schema: TEXT },
    };
    const listResponse = {
      description: 'The items.',
      headers,
      content: buildListContent(this.resource, this.settings),
    };
    const itemPathInEnvelope = findPlaceholders(shape.envelopes.Item ?? null).get('$item') ?? [];
    const createdResponse = {
      description: 'Created.',
      headers: LOCATION_HEADER,
      content: asJson(withItemEnvelope(respondsWithItem ? output : objectWith({ [idField]: idSchema }), shape)),
      links: linkNewItem(this.resource, ...itemPathInEnvelope),
    };
    // Swagger UI drops a path-level parameter if the operation has one of the same name, such as the `id` filter.
    // So the GET repeats the parent's id.
    const parameters = [
      ...parentParameters,
      ...filters,
      ...this.#toOperationParameters(buildListParameters(this.#dialect)),
    ];
    return {
      ...(parent && { parameters: parentParameters }),
      get: buildApiOperation(
        tag,
        `list${name}${operationIdSuffix}`,
        'List items',
        { 200: listResponse, ...errors },
        { parameters },
      ),
      post: this.#buildAddOperation(tag, operationIdSuffix, { 201: createdResponse, ...errors }),
    };
  }

  buildItemPath(): PathItemObject {
    return { parameters: [this.#idParameter], get: this.#buildGetOperation(), ...this.#buildImmediateWrites() };
  }

  buildSingleObjectPath(): PathItemObject {
    const path: PathItemObject = { get: this.#buildGetOperation(), ...this.#buildImmediateWrites() };
    if (!this.#dialect.addsAndRemovesResources) delete path.delete;
    return path;
  }

  buildListJobPath(): PathItemObject {
    return { post: this.#buildAddOperation(JOBS_TAG, JOB_OPERATION_SUFFIX, JOB_ACCEPTED_RESPONSES) };
  }

  buildItemJobPath(): PathItemObject {
    const writes = this.#buildWriteOperations(
      JOBS_TAG,
      JOB_OPERATION_SUFFIX,
      JOB_ACCEPTED_RESPONSES,
      JOB_ACCEPTED_RESPONSES,
    );
    return { parameters: [this.#idParameter], ...writes };
  }

  /**
   * Replaces each shared parameter with a `$ref`. `_embed` and `_expand` stay inline if this resource has relations
   * that they accept, so that their descriptions can list those relations.
   */
  #toOperationParameters(parameters: readonly ParameterObject[]): (ParameterObject | ReferenceObject)[] {
    const relations = this.resource.relations.filter(({ name }) => PLAIN_NAME.test(name));
    const choices = new Map([
      ['_embed', relations.filter(({ link }) => link.kind !== 'parent')],
      ['_expand', relations.filter(({ link }) => link.kind === 'parent')],
    ]);
    return parameters.map((parameter) => {
      const names = choices.get(parameter.name)?.map(({ name }) => `\`${name}\``);
      if (!names?.length) return isSharedParameter(parameter) ? toReference(parameter) : parameter;
      return { ...parameter, description: `${parameter.description} Here: ${names.join(', ')}.` };
    });
  }

  #buildAddOperation(tag: string, operationIdSuffix: string, responses: ResponsesObject): OperationObject {
    const { name, input, examples } = this.resource;
    return buildApiOperation(tag, `add${name}${operationIdSuffix}`, 'Add an item', responses, {
      requestBody: {
        required: true,
        content: { ...asJson(input, examples.added ?? examples.input), ...this.#formContent },
      },
    });
  }

  #buildGetOperation(): OperationObject {
    const { tag, name } = this.resource;
    const responses = {
      200: { description: 'The value.', content: buildItemContent(this.resource, this.#dialect.shape) },
      ...this.#itemErrorResponses,
    };
    const parameters = this.#toOperationParameters(buildProjectionParameters(this.#dialect));
    return buildApiOperation(tag, `get${name}`, 'Read it', responses, { parameters });
  }

  /** Builds the PUT, PATCH and DELETE operations that write at once, rather than as jobs. */
  #buildImmediateWrites(): PathItemObject {
    const { respondsWithItem, deleteResponse } = this.#dialect;
    const responses = this.#buildWriteResponses(respondsWithItem ? 'item' : 'nothing');
    return this.#buildWriteOperations(this.resource.tag, '', responses, this.#buildWriteResponses(deleteResponse));
  }

  #buildWriteResponses(bodyKind: Dialect['deleteResponse']): ResponsesObject {
    if (bodyKind === 'nothing') return { 204: { description: 'Done.' }, ...this.#itemErrorResponses };
    const schema = withItemEnvelope(
      bodyKind === 'item' ? this.resource.output : { type: 'object' },
      this.#dialect.shape,
    );
    return { 200: { description: 'Done.', content: asJson(schema) }, ...this.#itemErrorResponses };
  }

  #buildWriteOperations(
    tag: string,
    operationIdSuffix: string,
    responses: ResponsesObject,
    deleteResponses: ResponsesObject,
  ): PathItemObject {
    const { name, isCollection, input, patch, examples } = this.resource;
    const parameters = this.settings.Caching.ETag.Enabled ? [toReference(IF_MATCH_PARAMETER)] : [];
    const { mergePatch, jsonPatch } = buildPatchExamples(examples.input);
    const patches: ContentObject = {
      ...(patch && this.#dialect.acceptsPlainPatch && asJson(patch, mergePatch)),
      ...(patch && { 'application/merge-patch+json': { schema: patch, example: mergePatch } }),
      'application/json-patch+json': { schema: referenceTo('schemas', 'JsonPatch'), example: jsonPatch },
      ...this.#formContent,
    };
    return {
      put: buildApiOperation(tag, `replace${name}${operationIdSuffix}`, 'Replace it', responses, {
        parameters,
        requestBody: { required: true, content: { ...asJson(input, examples.input), ...this.#formContent } },
      }),
      patch: buildApiOperation(tag, `update${name}${operationIdSuffix}`, 'Change a part of it', responses, {
        parameters,
        requestBody: { required: true, content: patches },
      }),
      delete: buildApiOperation(tag, `delete${name}${operationIdSuffix}`, 'Delete it', deleteResponses, {
        parameters: isCollection ? [...parameters, toReference(DEPENDENT_PARAMETER)] : parameters,
      }),
    };
  }
}
