import type { Settings } from '../../settings/settings.js';
import type { ContractDocument } from './document/document.js';
import type { ContractOperation } from './document/operations.js';
import type { Schemas } from './document/schemas.js';
import type { Examples } from './responses/examples.js';

/** A contract as it is read from its file. Its resources are derived from this. */
export interface ContractModel {
  readonly document: ContractDocument;
  readonly schemas: Schemas;
  readonly examples: Examples;
  readonly operations: readonly ContractOperation[];
  readonly settings: Settings;
  readonly isSelfGenerated: boolean;
}
