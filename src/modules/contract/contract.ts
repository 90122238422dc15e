import { getErrorMessage, StartError } from '../../core/errors.js';
import { getField, type Json } from '../../core/json/value.js';
import type { DataOptions } from '../../data/open-data.js';
import { DOCUMENT_TITLE, type PublishedContract } from '../../http/routing/published-contract.js';
import type { FileOptions } from '../../settings/read-file.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import type { ContractModel } from './contract-model.js';
import { ContractDocument } from './document/document.js';
import { type ContractOperation, getSuccessResponse, listOperations } from './document/operations.js';
import { Schemas } from './document/schemas.js';
import { type ContractResources, findResources } from './resources/find-resources.js';
import { DELETIONS_COLLECTION } from './resources/resource.js';
import { Examples } from './responses/examples.js';
import { buildGeneratorSchema } from './state/generator-schemas.js';

/** An OpenAPI document, and the resources that it implies. */
export class Contract implements ContractModel {
  readonly document: ContractDocument;
  readonly schemas: Schemas;
  readonly examples: Examples;
  readonly operations: readonly ContractOperation[];
  readonly resources: ContractResources['resources'];
  /** The action, such as `create` on `pets`, of each operation that reads or changes the stored data. */
  readonly actions: ContractResources['actions'];
  /** The path of the first URL in the document's `servers`. */
  readonly basePath: string;
  /** The options that the data layer needs to create the collections of the resources, and to generate their items. */
  readonly dataOptions: Pick<DataOptions, 'defaults' | 'copiedFrom' | 'generatorSchemas'>;

  constructor(
    file: string,
    readonly settings: Settings,
    options: FileOptions,
  ) {
    try {
      this.document = new ContractDocument(file, options);
      this.schemas = new Schemas(this.document);
      this.examples = new Examples(this.document, settings.Generate.Seed);
      this.basePath = this.#readBasePath();
      this.operations = listOperations(this.document);
      const { resources = [], actions = new Map(), copiedFrom } = settings.OpenApi.Stateful ? findResources(this) : {};
      this.resources = resources;
      this.actions = actions;
      this.dataOptions = {
        defaults: this.#buildDefaults(),
        copiedFrom,
        generatorSchemas: new Map(
          resources.map((resource) => [resource.name, buildGeneratorSchema(this, resource, resources)]),
        ),
      };
    } catch (error) {
      const message = getErrorMessage(error);
      throw new StartError(message.includes(file) ? message : `${file}: ${message}`);
    }
  }

  /**
   * Whether this server generated the document. If so, the server's own routes that the document lists keep their usual
   * handlers, and the contract handles only the paths of collections.
   */
  get isSelfGenerated(): boolean {
    return this.document.field(this.document.root, 'info', 'title') === DOCUMENT_TITLE;
  }

  /** The id field of each collection in the data. */
  get idFields(): Record<string, string> {
    return {
      [DELETIONS_COLLECTION]: 'id',
      ...Object.fromEntries(this.resources.map(({ name, keyField }) => [name, keyField])),
    };
  }

  /** The contract as the other modules see it. */
  get published(): PublishedContract {
    const operations = this.operations.map((operation) => ({
      method: operation.method,
      path: operation.template,
      collection: this.actions.get(operation)?.resource.name ?? null,
    }));
    return { document: this.document.root, base: this.basePath, operations };
  }

  /**
   * Returns the initial value of each resource, which is served if the data lacks that resource. Nested resources are
   * left out, because their first write creates them.
   */
  #buildDefaults(): Map<string, Json> {
    const defaults = new Map<string, Json>(
      this.resources.filter(({ isNested }) => !isNested).map(({ name, getSeed }) => [name, getSeed()]),
    );
    if (!this.isSelfGenerated) return defaults;
    // In a document that this server generated, a top-level path with a PUT is a single object.
    const prefix = `${routeToPath(this.settings.Api.Route)}/`;
    for (const operation of this.operations) {
      const { method, template } = operation;
      const name = template.slice(prefix.length);
      const isSingleObject =
        template.startsWith(prefix) &&
        /^[^/{]+$/.test(name) &&
        this.operations.some((other) => other.template === template && other.method === 'PUT');
      const { definition, schema = {} } =
        (method === 'GET' && isSingleObject && getSuccessResponse(operation)?.media[0]) || {};
      if (definition)
        defaults.set(
          decodeURIComponent(name),
          this.examples.listDeclared(definition)[0] ?? this.examples.generate(schema, name),
        );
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
}
