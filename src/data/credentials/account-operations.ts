import { getField, isArray, isObject, type Json, withField } from '../../core/json/value.js';
import type { Operation } from '../../core/store/operation.js';

function toPasswordAddStep(step: Json): Json {
  const replacesPassword =
    getField(step, 'op') === 'replace' && ['/password', 'password'].includes(getField(step, 'path') as string);
  return replacesPassword && isObject(step) ? withField(step, 'op', 'add') : step;
}

/**
 * Turns a JSON Patch `replace` of an account's password into an `add`. The store holds accounts without their password
 * field, so a `replace` would fail.
 */
export function convertPasswordReplaceToAdd(operation: Operation, collection: string): Operation {
  const isAccountPatch = operation.kind === 'patch' && operation.path.length === 2 && operation.path[0] === collection;
  return isAccountPatch && isArray(operation.patch)
    ? { ...operation, patch: operation.patch.map(toPasswordAddStep) }
    : operation;
}

/**
 * Whether the operation is a transform that touches the accounts. Only an operator may send such a transform, because
 * it can change ids. Passwords are stored by id, so an account that is given another account's id would also get that
 * account's password.
 */
export function isAccountsTransform(operation: Operation, collection: string): boolean {
  return (
    operation.kind === 'transform' &&
    operation.transforms.some(({ path }) => [...operation.path, ...path][0] === collection)
  );
}
