import { Inject, Injectable } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { toSingular } from '../../../core/inflect.js';
import { applyJsonPatch } from '../../../core/json/json-patch.js';
import { applyMergePatch } from '../../../core/json/merge-patch.js';
import { getValueAt } from '../../../core/json/paths.js';
import {
  buildObject,
  getField,
  isArray,
  isContainer,
  isObject,
  type Json,
  type JsonObject,
} from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import { requireObject } from '../../../core/store/plan/bodies.js';
import { collectUploadIds } from '../../../core/upload-url.js';
import { AccessRules } from '../../../data/access-rules.js';
import { DataService } from '../../../data/data.service.js';
import { type StoredUpload, UploadService } from '../../../data/uploads/upload.service.js';
import { UploadReceiver } from '../../../http/body/upload-receiver.js';
import { Content, type Reply } from '../../../http/reply/reply.js';
import { parseParameters } from '../../../http/url.js';
import { getStoreLimits, type Settings, SETTINGS } from '../../../settings/settings.js';
import { RESERVED_PARAMETERS } from '../../api/api.module.js';
import type { StatefulCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import { ANY_JSON, getSuccessResponse, isJsonOrXml } from '../document/operations.js';
import { findKey } from '../document/schemas.js';
import { ItemPresenter } from '../responses/item-presenter.js';
import { EMPTY_SUCCESS, Responder } from '../responses/responder.js';
import { findBodyMedia, readTypedBody } from '../validation/request-body.js';
import { convertText } from '../validation/text-values.js';
import { ItemFields, mergeDeeply } from './item-fields.js';
import { buildItemUrl } from './item-links.js';
import { ItemWriter, type WriteContext } from './item-writer.js';
import { readParentAndId, ResourceItems, withParentFromBody } from './resource-items.js';

/** When the whole request body is a file, the file's URL is stored in this field of the item. */
const FILE_FIELD = 'file';

/**
 * Handles the operations of a contract that change the data. A strict resource (`isStrict`) behaves like a plain REST
 * collection, in which an unknown id is a 404. Any other resource falls back on the contract's examples.
 */
@Injectable()
export class WriteService {
  constructor(
    private readonly contract: Contract,
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly uploads: UploadReceiver,
    private readonly uploadService: UploadService,
    private readonly presenter: ItemPresenter,
    private readonly responder: Responder,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async write(call: StatefulCall): Promise<Reply> {
    const {
      request: { caller },
      action: { resource },
    } = call;
    this.dataService.requireWritable(caller, [resource.name]);
    const { parent, id } = readParentAndId(call);
    if (id !== undefined && !resource.isStrict && !this.responder.isValidId(call, id)) {
      // The id is invalid for the contract's schema, so no item may be created with it. Unless such an item exists or
      // was deleted, nothing is written, and the response is the operation's example.
      const reader = this.dataService.getReaderWithoutAccessRules(caller);
      const items = new ResourceItems(resource, parent, reader, reader);
      if ((items.findStored(id) ?? items.findInitial(id)) === undefined && !items.isDeleted(id))
        return this.responder.respondWithExample(call);
    }
    return this.uploads.receive(call.request, (request) => this.#write({ ...call, request }), { acceptsRawFile: true });
  }

  async #write(receivedCall: StatefulCall): Promise<Reply> {
    const body = await this.#readBody(receivedCall);
    const call = withParentFromBody(receivedCall, body, this.contract.schemas);
    const { request, operation, action } = call;
    const { resource } = action;
    const response = getSuccessResponse(operation) ?? EMPTY_SUCCESS;
    // If the contract declares neither the item's fields nor the response's content, the item is returned as JSON. This
    // does not apply to a strict resource, or to the removal of one item.
    const isUndescribed =
      !resource.isStrict && action.kind !== 'remove' && this.contract.schemas.getFields(resource.itemSchema).size === 0;
    const media = this.responder.chooseMedia(request, response.media) ?? (isUndescribed ? ANY_JSON : undefined);
    const [declaredExample] = this.contract.examples.listDeclared(response.media[0]?.definition);
    const context: WriteContext = {
      contract: this.contract,
      call,
      fields: new ItemFields(this.contract, call),
      exampleItem: resource.isStrict || action.kind === 'create' ? undefined : this.presenter.getExampleItem(call),
      responseExample: resource.isStrict
        ? undefined
        : getValueAt(declaredExample, this.presenter.locateInResponse(call, response.media[0])?.path ?? []),
      ownerField: this.accessRules.getOwnerField(request.caller, resource.name),
    };
    const [uploadId] = request.body.isJsonOrUrlEncoded ? [] : collectUploadIds(body);
    const upload = uploadId === undefined ? undefined : await this.uploadService.find(request.caller, uploadId);
    const { value: writtenValue } = await this.dataService.write(request.caller, {
      kind: 'transaction',
      path: [resource.name],
      run: (transaction) => this.#applyWrite(context, new ItemWriter(context, transaction), body, upload),
    });

    const id = getIdText(writtenValue, resource.idField);
    const newUrl = id === undefined ? undefined : buildItemUrl(call, id);
    const headers: Reply['headers'] = newUrl === undefined ? {} : { Location: newUrl };
    const value =
      media && isJsonOrXml(media)
        ? this.presenter.presentBody(call, media, writtenValue)
        : media && this.responder.getExample(operation, media);
    const reply = this.responder.buildReply(response, media, value, headers, resource.lastPathWord);
    if (isObject(writtenValue) && action.kind !== 'remove')
      reply.etagContent = new Content(writtenValue, resource.lastPathWord);
    return reply;
  }

  /** Returns the item, the items or the patch that the request holds, without its envelope. */
  async #readBody(call: StatefulCall): Promise<Json> {
    const {
      request: { body },
      operation,
      action,
    } = call;
    const { schemas } = this.contract;
    if (action.kind === 'remove') return {};
    if (!body.isPresent) return this.#readQueryFields(call);
    const value = await readTypedBody(body, findBodyMedia(operation, body)?.schema, schemas);
    if (value === undefined) return { ...this.#readQueryFields(call), [FILE_FIELD]: await body.readAsFile() };
    const content = getValueAt(value, action.bodyPath) ?? value;
    return body.isMultipart ? mergeDeeply(this.#readQueryFields(call), content) : content;
  }

  /** Reads the item's fields from the query, where an upload or a request without a body may send them. */
  #readQueryFields({ request, operation, action }: StatefulCall): JsonObject {
    const { schemas } = this.contract;
    const fields = schemas.getFields(action.resource.itemSchema);
    const entries = parseParameters(request.query).flatMap(({ name, value }): [string, Json][] => {
      const key = operation.parameters.some((each) => each.name === name && each.location === 'query')
        ? findKey(fields.keys(), name)
        : undefined;
      return key === undefined ? [] : [[key, convertText(value, fields.get(key), schemas)]];
    });
    return buildObject(entries);
  }

  #applyWrite({ call, fields }: WriteContext, writer: ItemWriter, body: Json, upload: StoredUpload | undefined): Json {
    const { request, action } = call;
    const { resource, kind } = action;
    const { id = '' } = readParentAndId(call);
    // A body that is not an object is stored as `{ value }`. That is allowed if the operation declares such a body,
    // such as a string, or if it changes the item that the path names, such as with a list of tags. It is never allowed
    // for a strict resource.
    const { schemas } = this.contract;
    const declaredBodySchema = call.operation.bodies[0]?.schema;
    const declaresNonObject =
      (schemas.getType(schemas.getElements(declaredBodySchema) ?? declaredBodySchema) ?? 'object') !== 'object';
    const acceptsNonObject = !resource.isStrict && (declaresNonObject || !['create', 'updateByBodyId'].includes(kind));
    const toItem = (value: Json): JsonObject =>
      isObject(value) || !acceptsNonObject
        ? fields.withFileFields(fields.withResponseFieldNames(requireObject(value, 'An item')), upload)
        : { value };
    const writeEachItem = (write: (item: JsonObject) => Json): Json =>
      isArray(body) ? body.map((each) => write(toItem(each))) : write(toItem(body));
    const replaceOrMerge = (current: JsonObject, item: JsonObject): Json => {
      if (request.method === 'PUT') return fields.withPreservedFields(item, current);
      if (request.body.mediaType.includes('merge-patch')) return applyMergePatch(current, item);
      return resource.isStrict
        ? buildObject([...Object.entries(current), ...Object.entries(item)])
        : mergeDeeply(current, item);
    };

    if (kind === 'create') return writeEachItem((item) => writer.create(item));
    if (kind === 'remove') return writer.remove(id, request.precondition);
    if (kind === 'removeMany') return this.#listIdsToRemove(call, writer, body).map((each) => writer.remove(each));
    if (kind === 'updateByBodyId') {
      return writeEachItem((item) => {
        const itemId = getIdText(item, resource.idField);
        const isNew = itemId === undefined || (isArray(body) && writer.items.findStored(itemId) === undefined);
        if (isNew && (isArray(body) || !resource.isStrict)) return writer.create(item);
        if (itemId === undefined)
          throw new Problem(
            'invalid_body',
            `A PUT to the list needs the ${resource.idField} of the item that it replaces.`,
          );
        return writer.update(
          itemId,
          (current) => replaceOrMerge(current, item),
          isArray(body) ? undefined : request.precondition,
        );
      });
    }
    const isJsonPatch =
      isArray(body) && request.method === 'PATCH' && body.every((step) => getField(step, 'op') !== undefined);
    if (isJsonPatch) fields.rejectHiddenReads(body);
    return writer.update(
      id,
      (current) =>
        isJsonPatch
          ? applyJsonPatch(current, body, getStoreLimits(this.settings))
          : replaceOrMerge(current, toItem(body)),
      request.precondition,
    );
  }

  /**
   * Returns the ids that a DELETE on the list names in its query or body. If the operation declares no query parameter
   * and no body, it returns all ids, unless the request sends a query parameter that may be meant as a filter.
   */
  #listIdsToRemove({ request, operation, action }: StatefulCall, writer: ItemWriter, body: Json): string[] {
    const { idField, lastPathWord } = action.resource;
    const idNames = ['id', idField, `${toSingular(lastPathWord)}Id`].flatMap((name) => [name, `${name}s`]);
    const isIdName = (name: string): boolean => findKey(idNames, name) !== undefined;
    const idsInQuery = parseParameters(request.query)
      .filter(({ name }) => isIdName(name))
      .flatMap(({ value }) => value.split(','));
    const idsInBody = [isObject(body) ? (Object.values(body).find(isArray) ?? []) : body]
      .flat()
      .map((each) => (isContainer(each) ? getIdText(each, idField) : String(each)));
    const removesAll =
      parseParameters(request.query).every(({ name }) => RESERVED_PARAMETERS.includes(name)) &&
      operation.bodies.length === 0 &&
      !operation.parameters.some(({ location }) => location === 'query');
    const requestedIds = new Set([...idsInQuery, ...idsInBody]);
    return writer.items
      .list()
      .flatMap((item) => getIdText(item, idField) ?? [])
      .filter((id) => removesAll || requestedIds.has(id));
  }
}
