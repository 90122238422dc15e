import { Injectable } from '@nestjs/common';
import { quote } from '../../../core/errors.js';
import { toSingular } from '../../../core/inflect.js';
import { getValueAt, withValueAt } from '../../../core/json/paths.js';
import { buildObject, getField, isArray, isEqual, isObject, type Json } from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import { Log } from '../../../http/logging/log.js';
import type { StatefulCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import { describeOperation, getSuccess, type Media } from '../document/operations.js';
import { findKey } from '../document/schemas.js';
import { locateItem, locateItems, type Location } from '../resources/envelopes.js';
import { PARENT_FIELD, type Resource } from '../resources/resource.js';
import { buildItemUrl } from '../state/item-links.js';
import { conform, type ConformOptions } from './conform.js';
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
  locate({ action: { kind, resource } }: StatefulCall, media: Media | undefined): Location | undefined {
    const { schemas, examples } = this.contract;
    const schema = examples.describe(media);
    return kind === 'list'
      ? locateItems(schemas, schema, resource.word)
      : locateItem(schemas, schema, resource.word, resource.itemSchema);
  }

  /** Returns the item in the declared or generated example of the GET that reads one item of the resource. */
  getExampleItem({ action: { resource } }: StatefulCall): Json | undefined {
    const [operation, action] =
      [...this.contract.actions].find(([, each]) => each.resource === resource && each.kind === 'read') ?? [];
    const media = operation && getSuccess(operation)?.media[0];
    if (!operation || !action || !media) return undefined;
    const location = locateItem(
      this.contract.schemas,
      this.contract.examples.describe(media),
      resource.word,
      resource.itemSchema,
    );
    return getValueAt(this.responder.getExample(operation, media), location?.path ?? []);
  }

  /**
   * Gives an item the shape of `schema`. Without a schema, only its secret and internal fields are left out. With
   * `isPartial`, no missing field is added.
   */
  presentItem(call: StatefulCall, item: Json, schema: Json | undefined, isPartial = false): Json {
    const { resource } = call.action;
    const siblings = [...resource.responseSchemas, ...resource.requestSchemas];
    const visible = this.#withoutInternalFields(item, resource);
    return conform(visible, schema, siblings, this.#buildOptions(call, item, isPartial)) ?? visible;
  }

  /**
   * Builds the body of a response about one item, or about the items of a bulk write. The example fills in whatever the
   * item does not have, such as an envelope or a flag like `deleted`.
   */
  presentBody(call: StatefulCall, media: Media, written: Json): Json | undefined {
    const { schemas, examples } = this.contract;
    const { resource, kind } = call.action;
    const items = [written].flat();
    const [first] = items;
    const schema = examples.describe(media);
    const location = this.locate(call, media);
    const getExample = (): Json | undefined => this.responder.getExample(call.operation, media);
    if (schema === undefined || (!location && schemas.getType(schema) === undefined))
      return isArray(written)
        ? items.map((item) => this.presentItem(call, item, undefined))
        : this.presentItem(call, written, undefined);
    if (!location) {
      // A create may return only the new id, or the new ids.
      const ids = isArray(written)
        ? items.map((item) => getField(item, resource.idField) ?? null)
        : getField(written, resource.idField);
      const returnsIds =
        kind === 'create' &&
        ids !== undefined &&
        examples.listDeclared(media.definition).every((example) => !/\s/.test(String(example as string)));
      return (
        (returnsIds ? conform(ids, schema, [], this.#buildOptions(call, written, true)) : undefined) ?? getExample()
      );
    }

    const fields = [...schemas.getFields(location.schema).keys()];
    const itemFields = new Set([
      resource.idField,
      ...resource.responseSchemas.flatMap((each) => [...schemas.getFields(each).keys()]),
    ]);
    const isItem = fields.length === 0 || resource.responseSchemas.some((each) => isEqual(each, location.schema));
    if (!location.isList && (first === undefined || !(isItem || fields.some((key) => itemFields.has(key))))) {
      const example = getExample();
      return example && this.#withReferences(call, example, schema, location.path, first);
    }
    const itemSchema = media.schema === undefined ? undefined : location.schema;
    const present = (item: Json): Json => {
      const base = isItem ? undefined : [getValueAt(getExample(), location.path)].flat()[0];
      if (!isObject(base) || !isObject(item)) return this.presentItem(call, item, itemSchema);
      const shared = Object.entries(item).filter(([key]) => fields.includes(key));
      return this.presentItem(call, buildObject([...Object.entries(base), ...shared]), itemSchema);
    };
    if (location.isList) return this.wrap(call, media, location, items.map(present));
    const body = this.wrap(call, media, location, present(first ?? null));
    return location.path.length > 0 ? this.#withReferences(call, body, schema, [], first) : body;
  }

  /** Whether a resource has a field, at any depth, that none of its responses shows. */
  hidesFields({ responseSchemas, requestSchemas }: Resource): boolean {
    const { schemas } = this.contract;
    const seen = new Set<unknown>();
    const hides = (declared: Json, shown: readonly Json[]): boolean => {
      const fields = schemas.getFields(schemas.getElements(declared) ?? declared);
      if (seen.has(fields)) return false;
      seen.add(fields);
      return [...fields].some(([key, field]) => {
        const shownFields = shown.flatMap(
          (each) => schemas.getFields(schemas.getElements(each) ?? each).get(key) ?? [],
        );
        return shownFields.length === 0 || schemas.get(field, 'writeOnly') === true || hides(field, shownFields);
      });
    };
    return [...responseSchemas, ...requestSchemas].some((schema) => {
      seen.clear();
      return hides(schema, responseSchemas);
    });
  }

  /** Puts an item or a list into the response's envelope, whose other fields come from the example. */
  wrap({ operation }: StatefulCall, media: Media, { path }: Location, value: Json): Json {
    if (path.length === 0) return value;
    const example = this.responder.getExample(operation, media);
    // An invalid example may lack the objects along `path`. The envelope then starts empty.
    const fits = path.every((_, depth) => isObject(getValueAt(example, path.slice(0, depth))));
    return withValueAt(fits ? example : {}, path, value) ?? value;
  }

  /**
   * Sets the fields by which a body refers to the item, such as `petId` or `location`. An envelope may have such
   * fields, and so may a response that is not the item itself. `path` leads to the object that has them.
   */
  #withReferences(call: StatefulCall, body: Json, schema: Json, path: readonly string[], item: Json | undefined): Json {
    const { schemas } = this.contract;
    const { idField, word } = call.action.resource;
    const id = getIdText(item, idField);
    if (id === undefined || !isObject(getValueAt(body, path))) return body;
    const fields = schemas.getFields(schemas.getAt(schema, path));
    const references: [string[], Json | undefined][] = [
      [[`${toSingular(word)}Id`, idField, 'id', 'insertedId', 'entityId'], getField(item, idField)],
      [['location'], buildItemUrl(call, id)],
    ];
    return references.reduce((result, [names, reference]) => {
      const key = names.map((name) => findKey(fields.keys(), name)).find(Boolean);
      if (key === undefined || reference === undefined) return result;
      const value = conform(reference, fields.get(key), [], this.#buildOptions(call, reference, true));
      return value === undefined ? result : (withValueAt(result, [...path, key], value) ?? result);
    }, body);
  }

  #buildOptions(
    { request, operation, action: { resource } }: StatefulCall,
    item: Json,
    isPartial: boolean,
  ): ConformOptions {
    const { schemas, examples, isSelfGenerated } = this.contract;
    return {
      schemas,
      // The data of a strict resource may come from the user's own file, where a test may have put a value outside the
      // `enum` on purpose.
      checksEnums: !resource.isStrict && !isPartial,
      origin: request.address.origin,
      generate(schema, key) {
        // In a document that this server generated, `required` only means that all items had the field when the
        // document was generated.
        if (isPartial || isSelfGenerated) return undefined;
        if (schemas.getFacts(schema).isNullable && schemas.getType(schema)) return null;
        return examples.generate(schema, resource.word, { key, variant: getIdText(item, resource.idField) ?? '' });
      },
      onMismatch: (key) =>
        this.log.warnOnce(
          `${describeOperation(operation)}: a stored ${quote(key)} does not fit the response's schema, so it is not sent.`,
        ),
    };
  }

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
