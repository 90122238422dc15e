import { Inject, Injectable } from '@nestjs/common';
import type { Json } from '../core/json/value.js';
import { nextEventLoopTurn } from '../core/next-turn.js';
import type { Path } from '../core/store/locate.js';
import type { ChangeEvent, Operation, WriteResult } from '../core/store/operation.js';
import type { Reader } from '../core/store/reader.js';
import { passesRowFilter } from '../core/store/restricted-dataset.js';
import type { WriteChecksFactory, ReceiptFactory } from '../core/store/store.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { AccessRules } from './access-rules.js';
import {
  ANONYMOUS,
  type Caller,
  createServerCaller,
  createReadOnlyError,
  requireAllowedOrigin,
  type Scope,
  createUnauthenticatedError,
} from './caller.js';
import { convertPasswordReplaceToAdd, isAccountsTransform } from './credentials/account-operations.js';
import { OPEN_DATA, type OpenData } from './open-data.js';
import { SandboxRegistry } from './sandbox-registry.js';
import { CallerWriteChecks } from './caller-write-checks.js';

/** The entry point for every read and write of the user's data, from any protocol. It enforces the access rules. */
@Injectable()
export class DataService {
  #pendingRefresh: Promise<void> | undefined;

  constructor(
    private readonly registry: SandboxRegistry,
    private readonly rules: AccessRules,
    @Inject(OPEN_DATA) private readonly data: OpenData,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Reads all data, ignoring access rules and external changes. It is for synchronous callers, such as user code. */
  getReaderWithoutAccessRules(scope: Scope = {}): Reader {
    return this.registry.getScope(scope).store.reader;
  }

  /**
   * Throws a 401 if the caller has no access at all. Otherwise it marks the caller's sandbox as used, so that it is not
   * dropped to make room for a new one. A protocol can call this before it does any other work.
   */
  requireAnyAccess(caller: Caller): void {
    if (!this.rules.hasAnyAccess(caller)) throw createUnauthenticatedError(this.settings, caller.authError);
    this.registry.recordAuthorizedUse(caller);
  }

  /** Returns a reader of the current data that the caller may read. Use the reader before the next `await`. */
  async read(caller: Caller): Promise<Reader> {
    this.requireAnyAccess(caller);
    return this.readAllowingAnonymous(caller);
  }

  /** Like `read`, but for public pages. A caller without access sees the structure of the data, but no values. */
  async readAllowingAnonymous(caller: Caller): Promise<Reader> {
    if (this.registry.refreshesBeforeReads) await this.#refreshBatched();
    const { store } = this.registry.getScope(caller);
    const currentCaller = this.#withCurrentRoles(caller);
    return this.rules.isUnrestricted(currentCaller)
      ? store.reader
      : store.createRestrictedReader(this.rules.getReadPolicy(currentCaller));
  }

  /**
   * Throws if the caller may not write at `path`, so that a protocol can reject a write before it reads the body. An
   * empty path means all the data. If `path` is omitted, the access rules of individual resources are not checked.
   */
  requireWritable(caller: Caller, path?: Path): void {
    requireAllowedOrigin(caller);
    this.requireAnyAccess(caller);
    if (this.settings.Api.ReadOnly || caller.isReadOnly) throw createReadOnlyError();
    if (!path) return;
    const currentCaller = this.#withCurrentRoles(caller);
    const [resource] = path;
    if (resource === undefined) return this.rules.requireOperator(currentCaller);
    // A nested path such as `posts/1/comments` may write to another collection, whose rule is checked during the write.
    // The first resource then only has to be readable.
    const access = path.length > 2 ? 'read' : 'write';
    if (this.rules.getRowFilter(currentCaller, access, resource) === 'none')
      throw this.rules.createAccessError(currentCaller, access, resource);
  }

  /**
   * Resolves once the write is saved. With `Api.DiscardWrites`, it only returns the result that the write would have,
   * unless the operation has `isNeverDiscarded`. `createReceipt` builds a record that is saved in the same commit, for
   * `findReceipt`.
   */
  async write(caller: Caller, requestedOperation: Operation, createReceipt?: ReceiptFactory): Promise<WriteResult> {
    const affectsAllData =
      requestedOperation.kind === 'replaceAll' ||
      requestedOperation.kind === 'rewrite' ||
      requestedOperation.kind === 'bulkAdd';
    if (affectsAllData) this.requireWritable(caller, []);
    else this.requireWritable(caller, requestedOperation.kind === 'transform' ? undefined : requestedOperation.path);
    const { schemas } = this.data;
    const { store, accounts } = this.registry.getScope(caller);
    // A caller who may write all the data (checked above) is exempt from the rules of individual resources.
    const effectiveCaller = affectsAllData ? createServerCaller(caller) : caller;
    // A transform can change an account's id, and so give it another account's password, which is stored by id.
    if (accounts && isAccountsTransform(requestedOperation, accounts.collection)) this.rules.requireOperator(caller);
    const operation = accounts
      ? convertPasswordReplaceToAdd(requestedOperation, accounts.collection)
      : requestedOperation;
    const createChecks: WriteChecksFactory | undefined =
      this.rules.isUnrestricted(effectiveCaller) && !schemas && !accounts
        ? undefined
        : (dataset) =>
            new CallerWriteChecks(
              { rules: this.rules, schemas, accounts },
              dataset,
              this.#withCurrentRoles(effectiveCaller),
            );
    const isNeverDiscarded = operation.kind === 'rewrite' && operation.isNeverDiscarded;
    if (!this.settings.Api.DiscardWrites || isNeverDiscarded)
      return store.write(operation, createChecks, createReceipt);
    await store.refresh();
    return store.dryRun(operation, createChecks);
  }

  /**
   * Returns the record that a write saved under `key` through `createReceipt`, which shows that the write was
   * committed. Only a storage that replicas share saves receipts.
   */
  findReceipt(scope: Scope, key: string): Promise<Json | undefined> {
    return this.registry.getScope(scope).store.findReceipt(key);
  }

  /**
   * Calls `listener` for each change that the caller may read. Returns a function that unsubscribes. The listener runs
   * inside each commit, so it must be quick and must not throw.
   */
  subscribe(caller: Caller, listener: (event: ChangeEvent) => void): () => void {
    this.requireAnyAccess(caller);
    const { store, ended } = this.registry.getScope(caller);
    return store.subscribe((event) => {
      if (ended.aborted) return;
      const rowFilter = this.rules.isUnrestricted(caller)
        ? 'all'
        : this.rules.getRowFilter(this.#withCurrentRoles(caller), 'read', event.resource);
      // An event for a whole collection has no value to test, so it goes to any caller who may read some of the items.
      if (event.value === null ? rowFilter !== 'none' : passesRowFilter(rowFilter, event.value)) listener(event);
    });
  }

  /**
   * Loads external changes once for all the reads that arrive before the next turn of the event loop. A later read gets
   * a new refresh, because one that has already started could miss an edit.
   */
  #refreshBatched(): Promise<void> {
    return (this.#pendingRefresh ??= nextEventLoopTurn().then(() => {
      this.#pendingRefresh = undefined;
      return this.registry.shared.store.refresh();
    }));
  }

  /**
   * Updates an account's roles, or makes the caller anonymous if the account is gone. A job or a socket outlives its
   * request, so the account may have changed since.
   */
  #withCurrentRoles(caller: Caller): Caller {
    if (caller.kind !== 'account') return caller;
    const roles = this.registry.getScope(caller).accounts?.getRoles(caller.name);
    return roles ? { ...caller, roles } : { ...caller, ...ANONYMOUS, authError: 'The account no longer exists.' };
  }
}
