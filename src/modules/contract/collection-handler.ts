import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { getField, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../core/query/query.js';
import { getIdText } from '../../core/store/ids.js';
import type { Operation } from '../../core/store/operation.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { joinPathSegments, parseParameters } from '../../http/url.js';
import { buildCollectionWrite, RestReadService } from '../api/api.module.js';
import { Contract, type ContractCollection } from './contract.js';
import { translateListQuery } from './parameters.js';
import { withoutWriteOnly, withReadOnly } from './read-write-only-fields.js';

/** A request for a collection, or with `id` for one of its items. */
interface CollectionRequest {
  readonly request: PlainRequest;
  readonly collection: ContractCollection;
  readonly id: string | undefined;
  /** The contract's definitions of the operation's parameters. */
  readonly parameters: readonly Json[];
}

/** Handles the contract paths that are backed by a collection in the data. */
@Injectable()
export class CollectionHandler {
  constructor(
    private readonly contract: Contract,
    private readonly dataService: DataService,
    private readonly reads: RestReadService,
  ) {}

  /** The reply's status is always 200. The caller replaces it with the status that the contract declares. */
  async handle(collectionRequest: CollectionRequest): Promise<Reply> {
    const { request, collection } = collectionRequest;
    const id =
      collectionRequest.id ?? (request.method === 'PUT' ? await this.#requireIdInBody(collectionRequest) : undefined);
    const { caller, precondition } = request;
    const path = id === undefined ? [collection.name] : [collection.name, id];
    if (isRead(request)) return this.#read(collectionRequest, path);
    this.dataService.requireWritable(caller, path);
    const requested = await this.#addReadOnlyFields(collectionRequest, await buildCollectionWrite(request, path));

    const operation =
      requested.kind === 'add' ? await this.#assignId(request, collection, requested) : { ...requested, precondition };
    const { value, name } = await this.dataService.write(caller, operation).catch((error: unknown) => {
      const isIdTaken = requested.kind === 'add' && error instanceof Problem && error.code === 'precondition_failed';
      throw isIdTaken
        ? new Problem('id_taken', `An item of ${quote(collection.name)} has that ${collection.idField} already.`)
        : error;
    });
    const reply = new Reply(200, new Content(this.#omitWriteOnly(value, collection), name));
    if (requested.kind !== 'remove') reply.etagContent = new Content(value, name);
    const newId = requested.kind === 'add' && getIdText(value, collection.idField);
    if (newId) reply.headers.Location = request.address.url + joinPathSegments([newId]) + getSandboxQuery(request);
    return reply;
  }

  async #read({ request, collection, parameters }: CollectionRequest, path: string[]): Promise<Reply> {
    const view = (await this.dataService.read(request.caller)).open(path);
    if (view.kind === 'value') {
      const value = view.run(MATCH_ALL_QUERY);
      const reply = new Reply(200, new Content(this.#omitWriteOnly(value, collection), view.name));
      // If-Match is compared with the stored item, so the ETag must cover write-only fields too.
      reply.etagContent = new Content(value, view.name);
      return reply;
    }
    const sentParameters = parseParameters(request.query);
    const query = translateListQuery(sentParameters, parameters, this.contract.document, (field) =>
      view.hasField(field),
    );

    const { content, headers } = this.reads.list({ ...request, query }, view);
    // If the query was translated, the paging links use this server's parameter names, which the contract may not
    // allow.
    if (query !== sentParameters.map(({ raw }) => raw).join('&')) delete headers.Link;
    const items = (content!.rows as JsonArray).map((item) => this.#omitWriteOnly(item, collection));
    return new Reply(200, new Content(items, view.name), headers);
  }

  #omitWriteOnly(item: Json, { itemSchema }: ContractCollection): Json {
    return withoutWriteOnly(item, itemSchema, this.contract.document);
  }

  async #requireIdInBody({ request, collection }: CollectionRequest): Promise<string> {
    const id = getIdText(await request.body.read(), collection.idField);
    if (id !== undefined) return id;
    throw new Problem(
      'invalid_body',
      `A PUT to the list needs the ${collection.idField} of the item that it replaces.`,
    );
  }

  async #addReadOnlyFields({ request, collection }: CollectionRequest, requested: Operation): Promise<Operation> {
    if ((requested.kind !== 'add' && requested.kind !== 'replace') || !isObject(requested.value)) return requested;
    const id = requested.path[1];
    const serverCaller = createServerCaller(request.caller);
    const storedItem =
      id === undefined ? undefined : (await this.dataService.read(serverCaller)).find(collection.name, id);
    return { ...requested, value: withReadOnly(requested.value, storedItem, collection, this.contract) };
  }

  /**
   * Chooses the id of a new item. An id in the body is used as it is. Otherwise a string id gets a UUID if the
   * contract asks for that format, or if the collection has no items from which to infer the kind of id.
   */
  async #assignId(
    request: PlainRequest,
    { name, idField, idSchema }: ContractCollection,
    requested: Operation & { kind: 'add' },
  ): Promise<Operation> {
    const { value } = requested;
    if (!isObject(value)) return requested;
    const reader = await this.dataService.read(createServerCaller(request.caller));
    const view = reader.getResourceKind(name) && reader.open([name]);
    const isFirstItem = view?.kind !== 'list' || view.size === 0;
    const isIdText = [getField(idSchema, 'type')].flat().includes('string' as Json);
    const needsUuid = isIdText && (isFirstItem || getField(idSchema, 'format') === 'uuid');
    const id = getIdText(value, idField) ?? (needsUuid ? randomUUID() : undefined);
    if (id === undefined) return requested;
    return { kind: 'replace', path: [name, id], value, createsMissing: true, precondition: { noneMatch: '*' } };
  }
}
