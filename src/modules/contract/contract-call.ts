import type { PlainRequest } from '../../http/plain-request.js';
import type { ContractOperation } from './document/operations.js';
import type { ResourceAction } from './resources/resource.js';

/** A request that has been matched to an operation of the contract. */
export interface ContractCall {
  readonly request: PlainRequest;
  readonly operation: ContractOperation;
  /** The decoded values of the path parameters by name, in the order of the path. */
  readonly pathValues: ReadonlyMap<string, string>;
  /** What the operation does to the data. It is undefined if the operation responds with an example. */
  readonly action: ResourceAction | undefined;
}

/** A call of an operation that reads or changes the stored data, instead of only responding with an example. */
export interface StatefulCall extends ContractCall {
  readonly action: ResourceAction;
}
