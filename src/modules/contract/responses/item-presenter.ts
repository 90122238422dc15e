import { Injectable } from '@nestjs/common';
import { quote } from '../../../core/errors.js';
import { toSingular } from '../../../core/inflect.js';
import { getValueAt, withValueAt } from '../../../core/json/paths.js';
import { buildObject, getField, isArray, isEqual, isObject, type Json } from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import { Log } from '../../../http/logging/log.js';
import type { StatefulCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import { describeOperation, getSuccessResponse, type Media } from '../document/operations.js';
import { findKey } from '../document/schemas.js';
import { locateItem, locateItems, type ItemLocation } from '../resources/envelopes.js';
import { PARENT_FIELD, type Resource } from '../resources/resource.js';
import { buildItemUrl } from '../state/item-links.js';
import { conformToSchema, type ConformOptions } from './conform.js';
import { Responder } from './responder.js';

/** Turns stored items into the body that an operation's response declares. */
@Injectable()
export class ItemPresenter {
  constructor(
    private readonly contract: Contract,
    private readonly responder: Responder,
    private readonly log: Log,
  ) {}

  /** Finds where a response body has the item or the list. Returns undefined if the body has no objects. */
  locateInResponse({ action: { kind, resource } }: StatefulCall, media: Media | undefined): ItemLocation | undefined {
    const { schemas, examples } = this.contract;
    const schema = examples.getOrInferSchema(media);
    return kind === 'list'
      ? locateItems(schemas, schema, resource.lastPathWord)
      : locateItem(schemas, schema, resource.lastPathWord, resource.itemSchema);
  }

  /** Returns the item in the declared or generated example of the GET that reads one item of the resource. */
  getExampleItem({ action: { resource } }: StatefulCall): Json | undefined {
    const [operation, action] =
      [...this.contract.actions].find(([, each]) => each.resource === resource && each.kind === 'read') ?? [];
    const media = operation && getSuccessResponse(operation)?.media[0];
    if (!operation || !action || !media) return undefined;
    const location = locateItem(
      this.contract.schemas,
      this.contract.examples.getOrInferSchema(media),
      resource.lastPathWord,
      resource.itemSchema,
    );
    return getValueAt(this.responder.getExample(operation, media), location?.path ?? []);
  }

  /**
   * Gives an item the shape of `schema`. Without a schema, only its secret and internal fields are left out.
   * `isPartial` means that the item may lack required fields, for example because the request selected only some. No
   * missing field is then added, and no value is checked against its `enum`.
   */
  presentItem(call: StatefulCall, item: Json, schema: Json | undefined, isPartial = false): Json {
    const { resource } = call.action;
    const siblingSchemas = [...resource.responseSchemas, ...resource.requestSchemas];
    const visible = this.#withoutInternalFields(item, resource);
    return (
      conformToSchema(visible, schema, siblingSchemas, this.#buildConformOptions(call, item, isPartial)) ?? visible
    );
  }

  /**
   * Builds the body of a response about one item, or about the items of a bulk write. The example fills in whatever the
   * item does not have, such as an envelope or a flag like `deleted`.
   */
  presentBody(call: StatefulCall, media: Media, itemOrItems: Json): Json | undefined {
    const { schemas, examples } = this.contract;
    const { resource, kind } = call.action;
    const items = [itemOrItems].flat();
    const [first] = items;
    const schema = examples.getOrInferSchema(media);
    const location = this.locateInResponse(call, media);
    const getExample = (): Json | undefined => this.responder.getExample(call.operation, media);
    if (schema === undefined || (!location && schemas.getType(schema) === undefined))
      return isArray(itemOrItems)
        ? items.map((item) => this.presentItem(call, item, undefined))
        : this.presentItem(call, itemOrItems, undefined);
    if (!location) {
      // A create may return only the new id, or the new ids. If a declared example contains white space, such as
      // "Pet created", the body is taken to be a message instead.
      const ids = isArray(itemOrItems)
        ? items.map((item) => getField(item, resource.idField) ?? null)
        : getField(itemOrItems, resource.idField);
      const returnsIds =
        kind === 'create' &&
        ids !== undefined &&
        examples.listDeclared(media.definition).every((example) => !/\s/.test(String(example as string)));
      return (
        (returnsIds
          ? conformToSchema(ids, schema, [], this.#buildConformOptions(call, itemOrItems, true))
          : undefined) ?? getExample()
      );
    }

    const fields = [...schemas.getFields(location.schema).keys()];
    const itemFields = new Set([
      resource.idField,
      ...resource.responseSchemas.flatMap((each) => [...schemas.getFields(each).keys()]),
    ]);
    // The body may hold another object than the item, such as a summary or a receipt with some of the item's fields.
    const hasItemSchema =
      fields.length === 0 || resource.responseSchemas.some((each) => isEqual(each, location.schema));
    if (!location.isList && (first === undefined || !(hasItemSchema || fields.some((key) => itemFields.has(key))))) {
      const example = getExample();
      return example && this.#withItemReferences(call, example, schema, location.path, first);
    }
    const itemSchema = media.schema === undefined ? undefined : location.schema;
    const present = (item: Json): Json => {
      const exampleObject = hasItemSchema ? undefined : [getValueAt(getExample(), location.path)].flat()[0];
      if (!isObject(exampleObject) || !isObject(item)) return this.presentItem(call, item, itemSchema);
      const declaredEntries = Object.entries(item).filter(([key]) => fields.includes(key));
      return this.presentItem(call, buildObject([...Object.entries(exampleObject), ...declaredEntries]), itemSchema);
    };
    if (location.isList) return this.wrapInEnvelope(call, media, location, items.map(present));
    const body = this.wrapInEnvelope(call, media, location, present(first ?? null));
    return location.path.length > 0 ? this.#withItemReferences(call, body, schema, [], first) : body;
  }

  /** Whether a resource has a field, at any depth, that none of its responses shows. */
  hidesFields({ responseSchemas, requestSchemas }: Resource): boolean {
    const { schemas } = this.contract;
    const seen = new Set<unknown>();
    const hasHiddenField = (declaredSchema: Json, shownSchemas: readonly Json[]): boolean => {
      const fields = schemas.getFields(schemas.getElements(declaredSchema) ?? declaredSchema);
      if (seen.has(fields)) return false;
      seen.add(fields);
      return [...fields].some(([key, field]) => {
        const shownFields = shownSchemas.flatMap(
          (each) => schemas.getFields(schemas.getElements(each) ?? each).get(key) ?? [],
        );
        return (
          shownFields.length === 0 || schemas.get(field, 'writeOnly') === true || hasHiddenField(field, shownFields)
        );
      });
    };
    return [...responseSchemas, ...requestSchemas].some((schema) => {
      seen.clear();
      return hasHiddenField(schema, responseSchemas);
    });
  }

  /** Puts an item or a list into the response's envelope, whose other fields come from the example. */
  wrapInEnvelope({ operation }: StatefulCall, media: Media, { path }: ItemLocation, value: Json): Json {
    if (path.length === 0) return value;
    const example = this.responder.getExample(operation, media);
    // An invalid example may lack the objects along `path`. The envelope then starts empty.
    const exampleHasPath = path.every((_, depth) => isObject(getValueAt(example, path.slice(0, depth))));
    return withValueAt(exampleHasPath ? example : {}, path, value) ?? value;
  }

  /**
   * Sets the fields by which a body refers to the item, such as `petId` or `location`. An envelope may have such
   * fields, and so may a response that is not the item itself. `path` leads to the object that has them.
   */
  #withItemReferences(
    call: StatefulCall,
    body: Json,
    schema: Json,
    path: readonly string[],
    item: Json | undefined,
  ): Json {
    const { schemas } = this.contract;
    const { idField, lastPathWord } = call.action.resource;
    const id = getIdText(item, idField);
    if (id === undefined || !isObject(getValueAt(body, path))) return body;
    const fields = schemas.getFields(schemas.getAt(schema, path));
    const references: [string[], Json | undefined][] = [
      [[`${toSingular(lastPathWord)}Id`, idField, 'id', 'insertedId', 'entityId'], getField(item, idField)],
      [['location'], buildItemUrl(call, id)],
    ];
    return references.reduce((result, [names, reference]) => {
      const key = names.map((name) => findKey(fields.keys(), name)).find(Boolean);
      if (key === undefined || reference === undefined) return result;
      const value = conformToSchema(reference, fields.get(key), [], this.#buildConformOptions(call, reference, true));
      return value === undefined ? result : (withValueAt(result, [...path, key], value) ?? result);
    }, body);
  }

  #buildConformOptions(
    { request, operation, action: { resource } }: StatefulCall,
    item: Json,
    isPartial: boolean,
  ): ConformOptions {
    const { schemas, examples, isSelfGenerated } = this.contract;
    return {
      schemas,
      // A strict resource behaves like a plain REST collection. Its data may come from the user's own file, where a
      // test may have put a value outside the `enum` on purpose.
      checksEnums: !resource.isStrict && !isPartial,
      origin: request.address.origin,
      generate(schema, key) {
        // In a document that this server generated, `required` only means that all items had the field when the
        // document was generated.
        if (isPartial || isSelfGenerated) return undefined;
        if (schemas.getSummary(schema).isNullable && schemas.getType(schema)) return null;
        return examples.generate(schema, resource.lastPathWord, {
          key,
          variant: getIdText(item, resource.idField) ?? '',
        });
      },
      onMismatch: (key) =>
        this.log.warnOnce(
          `${describeOperation(operation)}: a stored ${quote(key)} does not fit the response's schema, so it is not sent.`,
        ),
    };
  }

  /**
   * Removes the fields that exist only to store the item: `_parent` and `_key` of a nested item, and an id that no
   * response declares. An item of a strict resource (a plain REST collection) is returned unchanged.
   */
  #withoutInternalFields(item: Json, { keyField, isStrict, isNested, responseSchemas, idField }: Resource): Json {
    if (isStrict || !isObject(item)) return item;
    const isDeclared = (key: string): boolean =>
      responseSchemas.some((schema) => this.contract.schemas.getFields(schema).has(key));
    // An id field that no response schema declares is hidden, unless those schemas declare no fields at all.
    const hasFields = responseSchemas.some((schema) => this.contract.schemas.getFields(schema).size > 0);
    const internalKeys = [
      ...(isNested ? [PARENT_FIELD, keyField] : []),
      ...[keyField, idField].filter((key) => hasFields && !isDeclared(key)),
    ];
    return buildObject(Object.entries(item).filter(([key]) => !internalKeys.includes(key)));
  }
}
