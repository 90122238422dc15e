import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { extractResources } from '../../core/store/change.js';
import type { Path } from '../../core/store/locate.js';
import type { Operation, PatchFormat } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { didYouMean } from '../../core/suggest.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader, describeMediaType, getMediaType } from '../../http/body/body-reader.js';
import { getCaller } from '../../http/request-caller.js';
import type { DataResponse } from '../../http/route-metadata.js';
import { getPathSegments } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, routeToPath, SETTINGS, type Settings } from '../../settings/settings.js';
import { getQueryParameters } from './api-request.js';
import { PATCH_FORMATS } from './patch-formats.js';

const DEPENDENT = '_dependent';

function getPatchFormat(req: Request): PatchFormat {
  const format = PATCH_FORMATS.get(getMediaType(req));
  if (format) return format;
  throw new Problem('unsupported_media_type', `${describeMediaType(req)} is not a patch.`, {
    hint: 'Send the changed fields as application/merge-patch+json, or operations as application/json-patch+json.',
    headers: { 'Accept-Patch': [...PATCH_FORMATS.keys()].join(', ') },
  });
}

/** A delete cannot be undone, so a parameter that looks like a misspelling of `_dependent` is an error. */
function parseDependents(req: Request): string[] {
  const parameters = getQueryParameters(req);
  const names = parameters.takeNames(DEPENDENT);
  for (const other of parameters.rest().keys()) {
    const hint = didYouMean(other, [DEPENDENT]);
    if (hint) throw new Problem('invalid_query', `DELETE has no parameter ${quote(other)}.`, { hint });
  }
  return names;
}

/** Translates a POST, PUT, PATCH or DELETE into the operation that it asks for. */
@Injectable()
export class RestOperations {
  readonly #dialect: Dialect;

  constructor(
    private readonly bodyReader: BodyReader,
    private readonly dataService: DataService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#dialect = getDialect(settings);
  }

  async fromRequest(req: Request): Promise<Operation> {
    const { precondition } = (req.res as DataResponse).locals;
    const path = getPathSegments(req);
    const replacesObject = !this.#dialect.changesResources && path.length < 2 && (await this.#checkTopLevel(req, path));
    switch (replacesObject ? 'PUT' : req.method) {
      case 'POST':
        return path.length === 0
          ? this.#replaceAll(req)
          : { kind: 'add', path, value: await this.bodyReader.readValue(req) };
      case 'PUT': {
        const createsMissing = this.settings.Api.UpsertOnPut;
        return { kind: 'replace', path, precondition, value: await this.bodyReader.readValue(req), createsMissing };
      }
      case 'PATCH':
        return this.#dialect.acceptsPlainPatch && !PATCH_FORMATS.has(getMediaType(req))
          ? { kind: 'patch', path, precondition, format: 'shallow', patch: await this.bodyReader.readValue(req) }
          : { kind: 'patch', path, precondition, format: getPatchFormat(req), patch: await this.bodyReader.json(req) };
      default:
        return { kind: 'remove', path, precondition, dependents: parseDependents(req) };
    }
  }

  /** Throws if the request would create or delete a resource. Returns true for a POST that replaces a single object. */
  async #checkTopLevel(req: Request, [name = '']: Path): Promise<boolean> {
    const { method } = req;
    const reader = await this.dataService.read(createServerCaller(getCaller(req)));
    const kind = reader.getResourceKind(name);
    const isPostToObject = method === 'POST' && kind === 'single';
    if (!kind) throw new Problem('resource_not_found', `No collection ${quote(name)}.`);
    if (method === 'DELETE' || (isPostToObject && this.#dialect.postToObject === 'not-found')) {
      throw new Problem('route_not_found', `No route answers ${method} ${quote(name)}.`);
    }
    return isPostToObject && this.#dialect.postToObject === 'replace';
  }

  async #replaceAll(req: Request): Promise<Operation> {
    // A form that was meant for a collection must not replace all the data.
    const body = await (getMediaType(req).includes('form')
      ? this.bodyReader.json(req)
      : this.bodyReader.readValue(req));
    // The .NET server takes the data as a JSON string.
    const data = typeof body === 'string' ? parseJson(body, this.bodyReader.parseOptions) : body;
    const exportPath = `${routeToPath(this.settings.Admin.Route)}/export`;
    const precondition = {
      ...(req.res as DataResponse).locals.precondition,
      hint: `GET ${exportPath} for all the data and its ETag. The ETag of this URL covers only the names of the resources.`,
    };
    return { kind: 'replaceAll', data: extractResources(requireObject(data, 'The data')), precondition };
  }
}
