import type { ContentObject, OperationObject, ParameterObject, PathsObject, ResponsesObject } from '@nestjs/swagger';
import { ShapeInference } from '../../core/shape/inference.js';
import { asJson, TEXT } from '../../http/openapi.js';
import type { MockResponse, PublishedMock } from '../../http/routing/published-mock.js';
import { isUsableAsExample, PLACEHOLDER_ITEM } from './examples.js';
import { buildApiOperation } from './operation.js';
import { toOpenApiSchema } from './schemas.js';

const MOCKS_TAG = 'Mocks';
const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'] as const;
const METHODS_WITH_BODY = new Set(['put', 'post', 'patch']);
const PATH_PARAMETER = /\{.*?\}/g;
const UNKNOWN_RESPONSES: ResponsesObject = {
  '2XX': { description: 'What the mock gives.', content: { '*/*': { schema: {} } } },
};

/**
 * Describes the bodies of a mock's responses by content type. A response with a `when` condition may be meant only for
 * callers who know a secret, so its body is never used as the example.
 */
function buildContent(responses: readonly MockResponse[]): ContentObject | undefined {
  const responsesWithBody = responses.flatMap(({ body, ...rest }) =>
    body === undefined ? [] : [{ ...rest, value: body }],
  );
  const entries = [...new Set(responsesWithBody.map(({ contentType }) => contentType))].map((type) => {
    const bodies = responsesWithBody.filter(({ contentType }) => contentType === type);
    const example = bodies.find(({ isConditional, value }) => !isConditional && isUsableAsExample(value))?.value;
    // A string body is sent unchanged, so with a JSON content type it may encode any value.
    const isJsonText = type.includes('json') && bodies.some(({ value }) => typeof value === 'string');
    const schema = isJsonText ? {} : toOpenApiSchema(new ShapeInference(bodies).shape, 'output');
    return [type, { schema, example }] as const;
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function buildResponses({ responses }: PublishedMock): ResponsesObject {
  if (!responses) return UNKNOWN_RESPONSES;
  // A mock may have a status of up to 999, but OpenAPI allows none above 599.
  const statuses = [...new Set(responses.map(({ status }) => status))].filter((status) => status < 600);
  return Object.fromEntries(
    statuses.map((status) => {
      const content = buildContent(responses.filter((response) => response.status === status));
      return [status, { description: 'As the mock declares it.', content }];
    }),
  );
}

/**
 * Describes one method of a mock. Its path parameters get their names from `template`, which may differ from the mock's
 * own path.
 */
function buildOperation(mock: PublishedMock, method: string, template: string, operationId: string): OperationObject {
  const names = Array.from(template.matchAll(PATH_PARAMETER), ([placeholder]) => placeholder.slice(1, -1));
  const parameters = mock.parameters.map((parameter, index): ParameterObject => ({
    ...parameter,
    ...(parameter.in === 'path' && { name: names[index]!, required: true }),
    schema: TEXT,
  }));
  return buildApiOperation(MOCKS_TAG, operationId, mock.description ?? 'A mock route', buildResponses(mock), {
    parameters,
    ...(mock.matchesAnyMethod && { description: 'The route takes any method.' }),
    ...(METHODS_WITH_BODY.has(method) && { requestBody: { content: asJson({}, PLACEHOLDER_ITEM) } }),
  });
}

/** Redacts mocks for a caller who may not call them. Recordings are omitted, because their paths hold real values. */
export function withoutMockContent(mocks: readonly PublishedMock[]): PublishedMock[] {
  return mocks
    .filter(({ isRecorded }) => !isRecorded)
    .map((mock) => ({
      ...mock,
      description: undefined,
      parameters: mock.parameters
        .filter((parameter) => parameter.in === 'path')
        .map((parameter) => ({ ...parameter, example: undefined })),
      responses: undefined,
    }));
}

/**
 * Adds the mocks to the paths. A mock replaces an existing operation of the same method and path, and keeps its
 * operation id. If several mocks match, only the first is described, because that one handles the request. A mock that
 * matches any method is described for its listed `methods`, and for every other method that the path already has.
 */
export function withMockPaths(basePaths: PathsObject, mocks: readonly PublishedMock[]): PathsObject {
  const paths = { ...basePaths };
  // OpenAPI treats templates that differ only in their parameter names as one path.
  const normalizeTemplate = (template: string): string => template.replaceAll(PATH_PARAMETER, '{}');
  const templates = new Map(Object.keys(basePaths).map((template) => [normalizeTemplate(template), template]));
  const mockedRoutes = new Set<string>();
  const operationIds = new Set<string>();
  const allocateId = (method: string, template: string): string => {
    const baseId = ['mock', method, ...(template.match(/[A-Za-z\d]+/g) ?? [])].join('_');
    let id = baseId;
    for (let count = 2; operationIds.has(id); count++) id = `${baseId}_${count}`;
    operationIds.add(id);
    return id;
  };
  for (const mock of mocks) {
    const template = templates.get(normalizeTemplate(mock.template)) ?? mock.template;
    templates.set(normalizeTemplate(template), template);
    for (const method of METHODS) {
      if (mockedRoutes.has(`${method} ${template}`)) continue;
      const existingOperation = paths[template]?.[method];
      const isMethodListed = mock.methods.includes(method);
      if (isMethodListed || mock.matchesAnyMethod) mockedRoutes.add(`${method} ${template}`);
      if (!isMethodListed && !(mock.matchesAnyMethod && existingOperation)) continue;
      const operationId = existingOperation?.operationId ?? allocateId(method, template);
      paths[template] = { ...paths[template], [method]: buildOperation(mock, method, template, operationId) };
    }
  }
  return paths;
}
