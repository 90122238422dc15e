import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import type { Json } from '../../core/json/value.js';
import { convertFormValues } from '../../core/shape/form-values.js';
import { extractResources } from '../../core/store/change.js';
import type { Path } from '../../core/store/locate.js';
import type { Operation, PatchFormat } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { didYouMean } from '../../core/suggest.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import type { RequestBody } from '../../http/body/request-body.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { createMethodNotAllowedError } from '../../http/routing/route-table.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import { QueryParameters } from './query-parameters.js';

const DEPENDENT_PARAMETER = '_dependent';
const LIST_METHODS = ['GET', 'HEAD', 'POST'];
const ITEM_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE'];
const PATCH_FORMATS = new Map<string, PatchFormat>([
  ['application/merge-patch+json', 'merge'],
  ['application/json+merge-patch', 'merge'],
  ['application/json-patch+json', 'json'],
]);

/**
 * Builds the write operation for a collection at a user-defined path, such as a mock's, where no dialect applies.
 * `path` is `[collection]` or `[collection, id]`.
 */
export async function buildCollectionWrite({ method, body }: PlainRequest, path: Path): Promise<Operation> {
  const allowed = path.length > 1 ? ITEM_METHODS : LIST_METHODS;
  if (!allowed.includes(method)) throw createMethodNotAllowedError(method, allowed);
  if (method === 'DELETE') return { kind: 'remove', path, dependents: [] };
  const value = await body.read();
  if (method === 'POST') return { kind: 'add', path, value };
  if (method === 'PUT') return { kind: 'replace', path, value, createsMissing: false };
  return { kind: 'patch', path, patch: value, format: PATCH_FORMATS.get(body.mediaType) ?? 'shallow' };
}

function getPatchFormat(body: RequestBody): PatchFormat {
  const format = PATCH_FORMATS.get(body.mediaType);
  if (format) return format;
  throw new Problem('unsupported_media_type', `${body.describe()} is not a patch.`, {
    hint: 'Send the changed fields as application/merge-patch+json, or operations as application/json-patch+json. The setting Api.PlainJsonPatch allows plain JSON.',
    headers: { 'Accept-Patch': [...PATCH_FORMATS.keys()].join(', ') },
  });
}

/**
 * Parses `_dependent`, which names the collections whose related items are deleted too. A delete cannot be undone, so a
 * parameter that looks like a misspelling of `_dependent` is an error.
 */
function parseDependents(query: string): string[] {
  const parameters = new QueryParameters(query);
  const names = parameters.consumeTrimmedList(DEPENDENT_PARAMETER);
  for (const other of parameters.groupRemaining().keys()) {
    const hint = didYouMean(other, [DEPENDENT_PARAMETER]);
    if (hint) throw new Problem('invalid_query', `DELETE has no parameter ${quote(other)}.`, { hint });
  }
  return names;
}

/** Translates a POST, PUT, PATCH or DELETE into the operation that it asks for. */
@Injectable()
export class RestOperationService {
  readonly #dialect: Dialect;

  constructor(
    private readonly dataService: DataService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#dialect = getDialect(settings);
  }

  async buildOperation(request: PlainRequest): Promise<Operation> {
    const { method, path, query, body, precondition } = request;
    const postActsAsPut =
      !this.#dialect.addsAndRemovesResources && path.length < 2 && (await this.#checkWriteToFixedResource(request));
    switch (postActsAsPut ? 'PUT' : method) {
      case 'POST':
        return path.length === 0
          ? this.#buildReplaceAll(request)
          : { kind: 'add', path, value: await this.#readBody(request) };
      case 'PUT': {
        const createsMissing = this.settings.Api.UpsertOnPut;
        return { kind: 'replace', path, precondition, value: await this.#readBody(request), createsMissing };
      }
      case 'PATCH':
        return this.#isPlainPatch(body)
          ? { kind: 'patch', path, precondition, format: 'shallow', patch: await this.#readBody(request) }
          : { kind: 'patch', path, precondition, format: getPatchFormat(body), patch: await body.readJson() };
      default:
        return { kind: 'remove', path, precondition, dependents: parseDependents(query) };
    }
  }

  async #readBody({ body, path, caller }: PlainRequest): Promise<Json> {
    const value = await (this.#dialect.acceptsMissingBody ? body.readOrEmpty() : body.read());
    if (!body.isMultipart) return value;
    // A form's values are all strings, but a client that uploads a file has to send a form. So the values are converted
    // to the types that the collection's schema declares, such as numbers and lists.
    const [name = ''] = path;
    const reader = this.dataService.getReaderWithoutAccessRules(caller);
    const isWholeItem = path.length === 1 || (path.length === 2 && reader.getResourceKind(name) !== 'single');
    return isWholeItem ? convertFormValues(value, reader.conventions.declaredShapes.get(name)) : value;
  }

  /** Whether a PATCH simply sets the top-level fields in its body, rather than being a merge patch or a JSON Patch. */
  #isPlainPatch({ mediaType, isPresent, isMultipart }: RequestBody): boolean {
    if (isMultipart) return true;
    const { acceptsPlainPatch, acceptsMissingBody } = this.#dialect;
    return acceptsPlainPatch && (!PATCH_FORMATS.has(mediaType) || (acceptsMissingBody && !isPresent));
  }

  /**
   * Checks a write to a path such as `/users`, in a dialect whose requests cannot create or delete a resource. Throws a
   * 404 for an unknown resource, for a DELETE, and for a POST to a single object if the dialect has no such route.
   * Otherwise returns whether the request is a POST that replaces a single object, and so acts as a PUT.
   */
  async #checkWriteToFixedResource({ method, path: [name = ''], caller }: PlainRequest): Promise<boolean> {
    const reader = await this.dataService.read(createServerCaller(caller));
    const kind = reader.getResourceKind(name);
    const isPostToObject = method === 'POST' && kind === 'single';
    if (!kind) throw new Problem('resource_not_found', `No collection ${quote(name)}.`);
    if (method === 'DELETE' || (isPostToObject && this.#dialect.postToObject === 'not-found')) {
      throw new Problem('route_not_found', `No route answers ${method} ${quote(name)}.`);
    }
    return isPostToObject && this.#dialect.postToObject === 'replace';
  }

  async #buildReplaceAll({ body, precondition: sentPrecondition }: PlainRequest): Promise<Operation> {
    // A form's body is read as JSON, so that form fields meant for a collection fail instead of replacing all the data.
    const value = await (body.mediaType.includes('form') ? body.readJson() : body.read());
    // The .NET server expects the data as a string that contains JSON, so such a string is accepted too.
    const data = typeof value === 'string' ? parseJson(value, body.parseOptions) : value;
    const exportPath = `${routeToPath(this.settings.Admin.Route)}/export`;
    const precondition = {
      ...sentPrecondition,
      hint: `GET ${exportPath} for all the data and its ETag. The ETag of this URL covers only the names of the resources.`,
    };
    return { kind: 'replaceAll', data: extractResources(requireObject(data, 'The data')), precondition };
  }
}
