import { getErrorMessage, StartError } from '../../core/errors.js';
import { getField, isArray, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import { getIdText } from '../../core/store/ids.js';
import { DOCUMENT_TITLE } from '../../http/routing/published-contract.js';
import type { FileOptions } from '../../settings/read-file.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { ContractDocument } from './document.js';
import { listContractResponses, Examples } from './examples.js';

const METHODS = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options'];
const ITEM_PATH = /^((?:\/[^/{}]+)+)\/\{([^/{}]+)\}$/;

/** A collection that the contract implies by a list path and an item path, such as `/pets` and `/pets/{id}`. */
export interface ContractCollection {
  readonly name: string;
  readonly idField: string;
  readonly idSchema: Json | undefined;
  /** Whether the server generates ids. It is false for an id such as a name or a code, which the client must send. */
  readonly generatesIds: boolean;
  readonly itemSchema: Json;
  /** The initial items, which come from the contract's examples. */
  readonly seed: JsonArray;
}

export interface ContractPath {
  /** The path as in the contract, such as `/pets/{id}`. */
  readonly template: string;
  /** The OpenAPI path item object. */
  readonly definition: Json;
  /** The operations, by upper-case HTTP method. */
  readonly operations: ReadonlyMap<string, Json>;
  /**
   * The collection that the path reads and writes, if any. `idParameter` is set for the path of an item, and names the
   * path parameter that holds the id.
   */
  readonly collection: (ContractCollection & { readonly idParameter?: string }) | undefined;
}

/** An OpenAPI document, and the collections that it implies. */
export class Contract {
  readonly document: ContractDocument;
  readonly examples: Examples;
  readonly paths: readonly ContractPath[];
  readonly collections: ContractCollection[] = [];
  /** The path of the first URL in the document's `servers`. */
  readonly base: string;

  constructor(
    file: string,
    private readonly settings: Settings,
    options: FileOptions,
  ) {
    try {
      this.document = new ContractDocument(file, options);
      this.examples = new Examples(this.document);
      this.base = this.#readBasePath();
      this.paths = this.#readPaths();
    } catch (error) {
      const message = getErrorMessage(error);
      throw new StartError(message.includes(file) ? message : `${file}: ${message}`);
    }
  }

  /**
   * Whether this server generated the document. If so, the server's own routes that the document lists keep their usual
   * handlers. Only those of collections are handled as contract paths.
   */
  get isSelfGenerated(): boolean {
    return this.document.field(this.document.root, 'info', 'title') === DOCUMENT_TITLE;
  }

  /** The initial resources to serve if the data does not have them. */
  get defaults(): Data {
    const prefix = `${routeToPath(this.settings.Api.Route)}/`;
    const defaults = new Map<string, Json>(this.collections.map(({ name, seed }) => [name, seed]));
    if (!this.isSelfGenerated) return defaults;
    // In a document that this server generated, a top-level path with a PUT is a single object.
    for (const { template, definition, operations } of this.paths) {
      const name = template.slice(prefix.length);
      if (template.startsWith(prefix) && /^[^/{]+$/.test(name) && operations.has('PUT'))
        defaults.set(decodeURIComponent(name), this.examples.getOrGenerate(this.#getSuccessMedia(definition)) ?? {});
    }
    return defaults;
  }

  #readBasePath(): string {
    const { document } = this;
    const [server] = document.list(document.root, 'servers');
    const url = String((getField(server, 'url') ?? '') as string).replaceAll(/\{(.*?)\}/g, (_, name: string) =>
      String(document.field(server, 'variables', name, 'default') as string),
    );
    return URL.parse(url, 'http://localhost')?.pathname.replace(/\/$/, '') ?? '';
  }

  #readPaths(): ContractPath[] {
    const { document } = this;
    const definitions = new Map(
      document
        .entries(document.root, 'paths')
        .filter(([template]) => template.startsWith('/'))
        .map(([template, definition]) => [template.replace(/(?<=.)\/$/, ''), definition]),
    );
    const collections = new Map<string, ContractPath['collection']>();
    for (const [template, definition] of definitions) {
      const [, listPath, idParameter] = ITEM_PATH.exec(template) ?? [];
      if (listPath === undefined || idParameter === undefined || collections.has(listPath)) continue;
      const collection = this.#inferCollection(listPath, definitions.get(listPath), definition, idParameter);
      if (!collection) continue;
      collections.set(listPath, collection).set(template, { ...collection, idParameter });
      this.collections.push(collection);
    }
    return Array.from(definitions, ([template, definition]) => {
      const operations = document.entries(definition).filter(([method]) => METHODS.includes(method));
      return {
        template,
        definition,
        collection: collections.get(template),
        operations: new Map(operations.map(([method, operation]) => [method.toUpperCase(), operation])),
      };
    });
  }

  /** Returns the media type object of the first response of a path's GET, which is normally the success response. */
  #getSuccessMedia(pathDefinition: Json | undefined): Json | undefined {
    const operation = this.document.field(pathDefinition, 'get');
    return operation === undefined ? undefined : listContractResponses(this.document, operation)[0]?.media[0]?.[1];
  }

  #inferCollection(
    listPath: string,
    listDefinition: Json | undefined,
    itemDefinition: Json,
    idParameter: string,
  ): ContractCollection | undefined {
    const { document, settings } = this;
    const listSchema = getField(this.#getSuccessMedia(listDefinition), 'schema');
    // In a document that this server generated, a list schema may be an `anyOf` with the plain array first.
    const [plainList = listSchema] = this.isSelfGenerated ? document.list(listSchema, 'anyOf') : [];
    const itemSchema = document.findInSchema(plainList, 'items');
    const type = [document.findInSchema(itemSchema, 'type') ?? 'object'].flat();
    if (itemSchema === undefined || !type.includes('object')) return undefined;
    const lastSegment = listPath.slice(listPath.lastIndexOf('/') + 1);
    const isNameTaken = this.collections.some((other) => other.name === lastSegment);
    const name = isNameTaken ? listPath.slice(1).replaceAll('/', '-') : lastSegment;
    const getFieldSchema = (field: string): Json | undefined => document.findInSchema(itemSchema, 'properties', field);
    const declared = Object.hasOwn(settings.DataStore.IdFields, name) ? settings.DataStore.IdFields[name] : undefined;
    const idField = declared ?? (getFieldSchema(idParameter) === undefined ? settings.DataStore.IdField : idParameter);
    const idSchema = getFieldSchema(idField);
    const generatesIds =
      /(?:^|[-_])(?:uu)?id$|I[dD]$/.test(idField) || document.findInSchema(idSchema, 'readOnly') === true;
    const seed = this.#buildSeed(listDefinition, itemDefinition, itemSchema, idField);
    return { name, idField, idSchema, generatesIds, itemSchema, seed };
  }

  /** Uses the list's first example, or else the item examples, or else one item built from the field examples. */
  #buildSeed(listDefinition: Json | undefined, itemDefinition: Json, itemSchema: Json, idField: string): JsonArray {
    const { document, examples } = this;
    const hasFieldExamples = document
      .listSchemaParts(itemSchema)
      .some((part) =>
        document.entries(part, 'properties').some(([, field]) => examples.listDeclaredInSchema(field).length > 0),
      );
    const candidates: (readonly (Json | undefined)[])[] = [
      ...examples.listDeclared(this.#getSuccessMedia(listDefinition)).filter(isArray),
      [...examples.listDeclared(this.#getSuccessMedia(itemDefinition)), ...examples.listDeclaredInSchema(itemSchema)],
      hasFieldExamples ? [examples.generate(itemSchema)] : [],
    ];
    const items = (candidates.find((candidate) => candidate.length > 0) ?? []).filter(isObject);
    const ids = items.map((seedItem) => getIdText(seedItem, idField));
    return items.filter((_, index) => ids[index] === undefined || ids.indexOf(ids[index]) === index);
  }
}
