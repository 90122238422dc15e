import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { collectionWriteOf, RestReads } from '../api/api.module.js';
import { Problem, quote } from '../../core/errors.js';
import { fieldOf, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import { EVERYTHING } from '../../core/query/query.js';
import { idTextOf } from '../../core/store/ids.js';
import type { Operation } from '../../core/store/operation.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { isRead } from '../../http/methods.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { sandboxQueryOf } from '../../http/sandbox.js';
import type { DataResponse } from '../../http/traits.js';
import { parseParameters, pathFrom, pathOf, queryOf, urlOf } from '../../http/url.js';
import { Contract, type ContractCollection } from './contract.js';
import { withoutWriteOnly, withReadOnly } from './one-way-fields.js';
import { listingQueryOf } from './parameters.js';

/** A request for a collection, or with `id` for one of its items. */
interface StockCall {
  readonly req: Request;
  readonly stock: ContractCollection;
  readonly id: string | undefined;
  readonly parameters: readonly Json[];
}

/** Handles the contract paths that are backed by a collection in the data. */
@Injectable()
export class CollectionCalls {
  constructor(
    private readonly contract: Contract,
    private readonly dataService: DataService,
    private readonly reads: RestReads,
    private readonly bodies: BodyReader,
  ) {}

  /** The reply's status is always 200. The caller replaces it with the status that the contract declares. */
  async answer(call: StockCall): Promise<Reply> {
    const { req, stock } = call;
    const id = call.id ?? (req.method === 'PUT' ? await this.#idInBody(call) : undefined);
    const [caller, path] = [callerOf(req), id === undefined ? [stock.name] : [stock.name, id]];
    if (isRead(req)) return this.#read(call, path);
    this.dataService.requireWritable(caller, path);
    const asked = await this.#completed(call, await collectionWriteOf(req, path, this.bodies));
    const { precondition } = (req.res as DataResponse).locals;
    const operation = asked.kind === 'add' ? await this.#adding(req, stock, asked) : { ...asked, precondition };
    const { value, name } = await this.dataService.write(caller, operation).catch((error: unknown) => {
      const isTaken = asked.kind === 'add' && error instanceof Problem && error.code === 'precondition_failed';
      throw isTaken
        ? new Problem('id_taken', `An item of ${quote(stock.name)} has that ${stock.idField} already.`)
        : error;
    });
    const reply = new Reply(200, new Content(this.#shown(value, stock), name));
    if (asked.kind !== 'remove') reply.stored = new Content(value, name);
    const newId = asked.kind === 'add' && idTextOf(value, stock.idField);
    if (newId) reply.headers.Location = urlOf(req) + pathFrom([newId]) + sandboxQueryOf(req);
    return reply;
  }

  async #read({ req, stock, parameters }: StockCall, path: string[]): Promise<Reply> {
    const view = (await this.dataService.read(callerOf(req))).open(path);
    if (view.kind === 'value') {
      const value = view.run(EVERYTHING);
      const reply = new Reply(200, new Content(this.#shown(value, stock), view.name));
      // If-Match is compared with the stored item, so the ETag must cover write-only fields too.
      reply.stored = new Content(value, view.name);
      return reply;
    }
    const given = parseParameters(queryOf(req.url));
    const query = listingQueryOf(given, parameters, this.contract.document, (field) => view.hasField(field));
    req.url = `${pathOf(req.url)}?${query}`;
    const { content, headers } = this.reads.list(req, view);
    // The links would use this server's parameter names, which the contract may not allow.
    if (query !== given.map(({ raw }) => raw).join('&')) delete headers.Link;
    const items = (content!.rows as JsonArray).map((item) => this.#shown(item, stock));
    return new Reply(200, new Content(items, view.name), headers);
  }

  #shown(item: Json, { itemSchema }: ContractCollection): Json {
    return withoutWriteOnly(item, itemSchema, this.contract.document);
  }

  async #idInBody({ req, stock }: StockCall): Promise<string> {
    const id = idTextOf(await this.bodies.value(req), stock.idField);
    if (id !== undefined) return id;
    throw new Problem('invalid_body', `A PUT to the list needs the ${stock.idField} of the item that it replaces.`);
  }

  async #completed({ req, stock }: StockCall, asked: Operation): Promise<Operation> {
    if ((asked.kind !== 'add' && asked.kind !== 'replace') || !isObject(asked.value)) return asked;
    const id = asked.path[1];
    const before =
      id === undefined
        ? undefined
        : (await this.dataService.read(createServerCaller(callerOf(req)))).find(stock.name, id);
    return { ...asked, value: withReadOnly(asked.value, before, stock, this.contract) };
  }

  /**
   * Chooses the id of a new item. An id in the body is used as it is. Otherwise a string id gets a UUID if the
   * contract asks for that format, or if the collection has no items from which to infer the kind of id.
   */
  async #adding(
    req: Request,
    { name, idField, idSchema }: ContractCollection,
    asked: Operation & { kind: 'add' },
  ): Promise<Operation> {
    const { value } = asked;
    if (!isObject(value)) return asked;
    const reader = await this.dataService.read(createServerCaller(callerOf(req)));
    const view = reader.kindOf(name) && reader.open([name]);
    const isFirst = view?.kind !== 'list' || view.size === 0;
    const isText = [fieldOf(idSchema, 'type')].flat().includes('string' as Json);
    const id =
      idTextOf(value, idField) ??
      (isText && (isFirst || fieldOf(idSchema, 'format') === 'uuid') ? randomUUID() : undefined);
    return id === undefined
      ? asked
      : { kind: 'replace', path: [name, id], value, createsMissing: true, precondition: { noneMatch: '*' } };
  }
}
