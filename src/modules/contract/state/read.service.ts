import { Injectable } from '@nestjs/common';
import { getValueAt } from '../../../core/json/paths.js';
import { getField, isEqual, isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import { getIdText, type Id } from '../../../core/store/ids.js';
import { withId } from '../../../core/store/plan/new-ids.js';
import type { ListView, Reader } from '../../../core/store/reader.js';
import { collectUploadIds } from '../../../core/upload-url.js';
import { DataService } from '../../../data/data.service.js';
import { UploadService } from '../../../data/uploads/upload.service.js';
import { Content, type Reply } from '../../../http/reply/reply.js';
import { parseParameters } from '../../../http/url.js';
import { formatLinkHeader, RestReadService } from '../../api/api.module.js';
import { buildUploadReply } from '../../uploads/uploads.module.js';
import type { StatefulCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import {
  ANY_JSON,
  type ContractOperation,
  getSuccessResponse,
  isJsonOrXml,
  type Media,
} from '../document/operations.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import { ItemPresenter } from '../responses/item-presenter.js';
import { findPagingNumber, withPageFields } from '../responses/page-fields.js';
import { EMPTY_SUCCESS, Responder } from '../responses/responder.js';
import { convertText } from '../validation/text-values.js';
import { ItemFields } from './item-fields.js';
import { createItemNotFoundError } from './item-writer.js';
import { buildListPage, findCursorOffset, type ListPage, readPageRequest } from './list-page.js';
import { ListParameters } from './list-parameters.js';
import { readParentAndId, ResourceItems } from './resource-items.js';

const EMBED_PARAMETER = /^_(?:embed|expand|populate)$/;
/** With one of these in the query, this server's own paging applies instead of the contract's. */
const BUILT_IN_PAGING = /(?:^|&)_(?:page|per_page|limit|start|end|offset|cursor)=/;

function returnsFile(media: Media, schemas: Schemas): boolean {
  return !isJsonOrXml(media) || schemas.getType(media.schema) === 'string';
}

/**
 * Returns the uploaded file's media type if the contract allows it. Otherwise returns the declared type, as if the
 * server had converted the file.
 */
function chooseFileType(operation: ContractOperation, uploadedType: string): string {
  const types = (getSuccessResponse(operation)?.media ?? [])
    .filter((media) => !isJsonOrXml(media) || media.type.includes('*'))
    .map(({ type }) => type);
  const isAllowed = types.some((type) => uploadedType.startsWith(type.replace(/[;*].*/s, '')));
  return isAllowed ? uploadedType : (types.find((type) => !type.includes('*')) ?? uploadedType);
}

/** Handles the operations of a contract that read the data. */
@Injectable()
export class ReadService {
  constructor(
    private readonly contract: Contract,
    private readonly dataService: DataService,
    private readonly uploadService: UploadService,
    private readonly restReads: RestReadService,
    private readonly presenter: ItemPresenter,
    private readonly responder: Responder,
  ) {}

  async read(call: StatefulCall): Promise<Reply> {
    const { request, operation, action } = call;
    const { parent, id } = readParentAndId(call);
    const reader = await this.dataService.read(request.caller);
    // This throws if the caller may not read the collection, even while it does not exist yet.
    reader.getResourceKind(action.resource.name);
    const items = new ResourceItems(
      action.resource,
      parent,
      reader,
      this.dataService.getReaderWithoutAccessRules(request.caller),
    );
    const media = this.responder.chooseMedia(request, getSuccessResponse(operation)?.media ?? []) ?? ANY_JSON;
    return id === undefined
      ? this.#readList(call, media, reader, items)
      : this.#readItem(call, media, reader, items, id);
  }

  async #readItem(call: StatefulCall, media: Media, reader: Reader, items: ResourceItems, id: string): Promise<Reply> {
    const {
      operation,
      action: { resource },
    } = call;
    const { name, keyField, idField } = resource;
    const stored = items.findStored(id);
    // The key is the item's id in the store. It can differ from `id`, which is its id in the contract's paths.
    const key = getIdText(stored, keyField);
    // Opening the item applies the access rules to it.
    if (key !== undefined) reader.open([name, key]);
    // An item without a key cannot be opened. The caller may read it only if it is in the caller's list.
    const isUnreadable = key === undefined && stored !== undefined && !items.list().includes(stored);
    if (isUnreadable || (stored === undefined && (resource.isStrict || items.isDeleted(id))))
      throw createItemNotFoundError(resource, id);

    // An operation that returns a file, such as a thumbnail, responds with the file that was uploaded with the item.
    const [uploadId] = returnsFile(media, this.contract.schemas) ? collectUploadIds(stored) : [];
    const upload = uploadId === undefined ? undefined : await this.uploadService.find(call.request.caller, uploadId);
    if (upload)
      return buildUploadReply(call.request, { ...upload, contentType: chooseFileType(operation, upload.contentType) });

    const initial = items.findInitial(id);
    const item = stored ?? initial ?? this.presenter.getExampleItem(call);
    const hasDeclaredExample = this.contract.examples.listDeclared(media.definition).length > 0;
    const isExample = (stored ?? initial) === undefined;
    let reply: Reply;
    if (
      returnsFile(media, this.contract.schemas) ||
      !isObject(item) ||
      (isExample && (hasDeclaredExample || !this.responder.isValidId(call, id)))
    )
      reply = this.responder.respondWithExample(call);
    else {
      const typedId = convertText(id, resource.idSchema, this.contract.schemas) as Id;
      const itemWithId = isExample && !resource.isSingle ? withId(item, idField, typedId) : item;
      const value = this.presenter.presentBody(
        call,
        media,
        stored ?? new ItemFields(this.contract, call).withParentFields(itemWithId),
      );
      reply = this.responder.buildReply(
        getSuccessResponse(operation) ?? EMPTY_SUCCESS,
        media,
        value,
        {},
        resource.lastPathWord,
      );
    }
    // If-Match is compared with the stored item, so the ETag must cover the fields that are not shown too.
    if (item !== undefined) reply.etagContent = new Content(item, name);
    return reply;
  }

  #readList(call: StatefulCall, media: Media, reader: Reader, items: ResourceItems): Reply {
    const {
      request,
      operation,
      action: { resource, kind },
    } = call;
    const { schemas, examples, document } = this.contract;
    const response = getSuccessResponse(operation) ?? EMPTY_SUCCESS;
    const dataMedia = isJsonOrXml(media) ? media : (response.media[0] ?? media);
    // An embedded item is sent as it is stored, so embedding is off if any resource has fields that must not be shown.
    const allowedParameters = parseParameters(request.query).filter(
      ({ name }) =>
        !EMBED_PARAMETER.test(name) || !this.contract.resources.some((each) => this.presenter.hidesFields(each)),
    );
    const view = this.#openVisibleItems(call, reader, items, allowedParameters.length > 0);
    const parameters = new ListParameters(allowedParameters, operation, resource, schemas, view.hasField);

    const hasNoListQuery =
      (['offset', 'size', 'page', 'cursor'] as const).every((role) => parameters.getValues(role).length === 0) &&
      (kind === 'search' || parameters.toQuery() === '');
    const hasExample = examples.listDeclared(media.definition).length > 0;
    const hasOnlyInitialItems = (): boolean =>
      view.size === resource.getSeed().length && isEqual(items.list(), resource.getSeed());
    // The declared example is sent as it is while the list has only its initial items (the seed), and the request has
    // no paging, filter or sorting. A plain REST collection (`isStrict`) runs the query even then. A search path such
    // as `/pets/search` sends the example for any resource, and despite any filter or sorting.
    const sendsExample =
      hasExample && (!resource.isStrict || kind === 'search') && hasNoListQuery && hasOnlyInitialItems();
    if (sendsExample || (!isJsonOrXml(media) && (hasExample || !media.type.includes('csv'))))
      return this.responder.respondWithExample(call);

    const { page, headers } = this.#runQuery(call, view, parameters);
    const location = this.presenter.locateInResponse(call, dataMedia) ?? { path: [], schema: {}, isList: true };
    const fields = new ItemFields(this.contract, call);
    // The items of the declared example get no added fields, even if they are invalid. `getExample` warns about those.
    const exampleItems = [
      (hasExample && getValueAt(this.responder.getExample(operation, dataMedia), location.path)) || [],
    ].flat();
    const present = (item: Json): Json =>
      this.presenter.presentItem(
        call,
        isObject(item) ? fields.withParentFields(item) : item,
        dataMedia.schema === undefined ? undefined : location.schema,
        parameters.selectsFields || exampleItems.some((example) => isEqual(example, item)),
      );
    const rows = page.items.map(present);
    const envelope = this.presenter.wrapInEnvelope(call, dataMedia, location, rows);
    const pageContext = {
      page,
      schemas,
      acceptsCursor: parameters.findName('cursor') !== undefined,
      isSorted: parameters.getValues('sort').length > 0,
    };
    const value = withPageFields(envelope, examples.getOrInferSchema(dataMedia), location.path, pageContext);
    for (const [name] of document.entries(response.definition, 'headers')) {
      const number = /page|total|count|offset/i.test(name)
        ? findPagingNumber(normalizeName(name.replace(/^x-(?:pagination-)?/i, '')), page)
        : undefined;
      if (number !== undefined && !/^x-total-count$/i.test(name)) headers[name] = String(number ?? '');
    }
    return this.responder.buildReply(response, dataMedia, value, headers, resource.lastPathWord, rows);
  }

  /**
   * Returns a view of the items that the caller may read. A query must not reveal a field that no response shows, so if
   * there is a query, the view holds copies of the items without such fields.
   */
  #openVisibleItems(call: StatefulCall, reader: Reader, items: ResourceItems, hasQuery: boolean): ListView {
    const { schemas } = this.contract;
    const { name, idField, isNested, responseSchemas } = call.action.resource;
    const mayHideFields = this.presenter.hidesFields(call.action.resource);
    const view = !isNested && !(hasQuery && mayHideFields) && reader.getResourceKind(name) && reader.open([name]);
    if (view && view.kind === 'list') return view;
    const toVisible = (item: Json): Json => {
      const visible = Object.assign(
        {},
        ...[...new Set(responseSchemas)].map((schema) => this.presenter.presentItem(call, item, schema)),
      ) as JsonObject;
      const id = getField(item, idField);
      return id === undefined || schemas.getFields(responseSchemas[0]).has(idField)
        ? visible
        : { ...visible, [idField]: id };
    };
    return reader.toListView(name, hasQuery && mayHideFields ? items.list().map(toVisible) : items.list());
  }

  #runQuery(
    { request, action }: StatefulCall,
    view: ListView,
    parameters: ListParameters,
  ): { page: ListPage; headers: Reply['headers'] } {
    const { idField } = action.resource;
    const filterQuery = parameters.toQuery();
    const run = (paging: string): { items: readonly Json[]; total: number; headers: Reply['headers'] } => {
      const { content, headers } = this.restReads.list(
        { ...request, query: [filterQuery, paging].filter(Boolean).join('&') },
        view,
      );
      const items = content?.rows ?? [];
      return { items, total: Number(headers['X-Total-Count'] ?? items.length), headers };
    };
    const context = { parameters, sent: parseParameters(request.query), url: request.address.url, idField };
    let pageRequest = readPageRequest(parameters, this.contract.schemas, action.resource.isStrict);
    if (BUILT_IN_PAGING.test(filterQuery)) {
      const { items, total, headers } = run('');
      return { page: buildListPage({ ...pageRequest, items, total }, context), headers };
    }
    if (pageRequest.cursor !== undefined)
      pageRequest = {
        ...pageRequest,
        offset: findCursorOffset(pageRequest.cursor, run(`_start=0&_limit=${view.size}`).items, idField),
      };
    const { items, total, headers } = run(`_start=${pageRequest.offset}&_limit=${pageRequest.size}`);
    const page = buildListPage({ ...pageRequest, items, total }, context);
    const { self: _, ...links } = page.links;
    return { page, headers: { ...headers, Link: formatLinkHeader(links) } };
  }
}
