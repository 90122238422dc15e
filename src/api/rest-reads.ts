import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../core/errors.js';
import type { ListView } from '../core/store/reader.js';
import { THE_SERVER } from '../data/caller.js';
import { Door } from '../data/door.js';
import { callerOf } from '../http/gate.js';
import { Content, Reply } from '../http/reply.js';
import { segmentsOf } from '../http/url.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { parametersOf, urlOf } from './api-request.js';
import { linkHeaderOf, linksOf, resultObjectOf } from './paging.js';
import { takeProjection, takeQuery } from './parse-query.js';

const ALLOWED = {
  collection: ['GET', 'HEAD', 'POST', 'OPTIONS'],
  single: ['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  item: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
};

@Injectable()
export class RestReads {
  constructor(
    private readonly door: Door,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async get(req: Request): Promise<Reply> {
    const path = segmentsOf(req);
    const reader = await this.door.read(callerOf(req));
    if (path.length === 0) return new Reply(200, new Content(reader.names, 'resources'));
    const view = reader.open(path);
    if (view.kind === 'value')
      return new Reply(200, new Content(view.run(takeProjection(parametersOf(req))), view.name));
    if (view.size === 0 && path.length === 1 && this.settings.Api.EmptyIsNotFound) {
      throw new Problem('resource_not_found', `The collection ${quote(view.name)} is empty.`, {
        hint: 'The setting Api.EmptyIsNotFound makes that a 404.',
      });
    }
    return this.#list(req, view);
  }

  async allowedMethods(req: Request): Promise<readonly string[]> {
    const [name, id] = segmentsOf(req);
    if (id !== undefined) return ALLOWED.item;
    const reader = await this.door.read(THE_SERVER);
    return ALLOWED[name !== undefined && reader.kindOf(name) === 'single' ? 'single' : 'collection'];
  }

  #list(req: Request, view: ListView): Reply {
    const parameters = parametersOf(req);
    const query = takeQuery(parameters, view.hasField, this.settings.Limits.Depth);
    const page = view.run(query);
    const links = linksOf(urlOf(req), parameters, query, page.total);
    const value = this.settings.Api.UseResultObject ? resultObjectOf(page, links, query) : page.items;
    const headers = { 'X-Total-Count': String(page.total), Link: linkHeaderOf(links) };
    return new Reply(200, new Content(value, view.name, page.items), headers);
  }
}
