import type { Settings } from '../../settings/settings.js';
import type { ContractDocument } from './document/document.js';
import type { ContractOperation } from './document/operations.js';
import type { Schemas } from './document/schemas.js';
import type { Examples } from './responses/examples.js';

/** An OpenAPI document as it is read from its file, before `findResources` has derived the resources from it. */
export interface ContractModel {
  readonly document: ContractDocument;
  readonly schemas: Schemas;
  readonly examples: Examples;
  readonly operations: readonly ContractOperation[];
  readonly settings: Settings;
  /** Whether this server generated the document. */
  readonly isSelfGenerated: boolean;
}
