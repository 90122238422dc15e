import { getField, isArray, isObject, type Json, withField } from '../core/json/value.js';
import { nextEventLoopTurn } from '../core/next-turn.js';
import type { Path } from '../core/store/locate.js';
import type { ChangeEvent, Operation, WriteResult } from '../core/store/operation.js';
import type { Reader } from '../core/store/reader.js';
import { passesRowFilter } from '../core/store/restricted-dataset.js';
import type { GuardFactory, ReceiptFactory } from '../core/store/store.js';
import type { Settings } from '../settings/settings.js';
import {
  ANONYMOUS,
  type Caller,
  readOnlyError,
  requireAllowedOrigin,
  type Scope,
  SERVER_CALLER,
  createServerCaller,
  unauthenticated,
} from './caller.js';
import type { DataScope } from './data-scope.js';
import type { SandboxRegistry, SandboxReport } from './sandbox-registry.js';
import { SnapshotService } from './snapshot.service.js';
import { type WritePolicy, WriteGuard } from './write-guard.js';

/** Polling needs no support from the file system, so it works on Docker mounts and network drives too. */
const EDIT_POLL_MS = 200;

/** Turns a JSON Patch `replace` of the password into an `add`, because the patched item has no password field. */
function toPasswordAddStep(step: Json): Json {
  const replacesPassword =
    getField(step, 'op') === 'replace' && ['/password', 'password'].includes(getField(step, 'path') as string);
  return replacesPassword && isObject(step) ? withField(step, 'op', 'add') : step;
}

/** The entry point for every read and write of the user's data, from any protocol. It enforces the access rules. */
export class DataService {
  readonly snapshotService: SnapshotService;
  readonly #poll: NodeJS.Timeout | undefined;
  #pendingRefresh: Promise<void> | undefined;

  constructor(
    private readonly registry: SandboxRegistry,
    private readonly policy: Omit<WritePolicy, 'accounts'>,
    private readonly settings: Settings,
  ) {
    const { store } = registry.shared;
    this.snapshotService = new SnapshotService(registry, policy.rules, settings);
    if (registry.readsEagerly && !store.isShared)
      this.#poll = setInterval(() => void store.refresh(), EDIT_POLL_MS).unref();
  }

  /** Call `enter` for a sandbox before passing its name to any other method. */
  get sandboxes(): Pick<SandboxRegistry, 'enter' | 'hold'> {
    return this.registry;
  }

  getScope(scope: Scope): DataScope {
    return this.registry.getScope(scope);
  }

  listSandboxes(caller: Caller): SandboxReport[] {
    this.requireOperator(caller);
    return this.registry.reports;
  }

  /** Returns false if the sandbox does not exist. */
  dropSandbox(caller: Caller, name: string): Promise<boolean> {
    this.requireOperator(caller);
    return this.registry.drop(name);
  }

  /** Reads all data without access rules or a refresh. It is for synchronous callers, such as the user's own code. */
  unguardedReader(scope: Scope = {}): Reader {
    return this.registry.getScope(scope).store.reader;
  }

  requireOperator(caller: Caller): void {
    this.policy.rules.requireOperator(caller);
  }

  /** Requires an operator. If authentication is disabled, any caller in a sandbox passes too. */
  requireOperatorOrSandbox(caller: Caller): void {
    this.policy.rules.requireOperatorOrSandbox(caller);
  }

  /** Whether a caller may use a route that no access rule covers, such as a mock or the proxy. */
  hasCredentials({ kind, isOnPublicRoute }: Caller): boolean {
    return kind !== 'anonymous' || isOnPublicRoute === true || !this.settings.Authentication.Enabled;
  }

  requireCredentials(caller: Caller): void {
    if (!this.hasCredentials(caller)) throw unauthenticated(this.settings, caller.authError);
  }

  canViewRequests(viewer: Caller, sender: Caller): boolean {
    return this.policy.rules.canViewRequests(viewer, sender);
  }

  /** Throws a 401 if the caller has no access at all. A protocol can call this before it does any other work. */
  requireAnyAccess(caller: Caller): void {
    if (!this.policy.rules.hasAnyAccess(caller)) throw unauthenticated(this.settings, caller.authError);
    this.registry.recordAuthorizedUse(caller);
  }

  /** Returns a reader of the current data that the caller may read. Use the reader before the next `await`. */
  async read(caller: Caller): Promise<Reader> {
    this.requireAnyAccess(caller);
    return this.readAllowingAnonymous(caller);
  }

  /** Like `read`, but for public pages. A caller without access sees the structure of the data, but no values. */
  async readAllowingAnonymous(given: Caller): Promise<Reader> {
    if (this.registry.readsEagerly) await this.#refreshBatched();
    const { store } = this.registry.getScope(given);
    const { rules } = this.policy;
    const caller = this.#withCurrentRoles(given);
    return rules.isUnrestricted(caller) ? store.reader : store.readerWith(rules.getReadPolicy(caller));
  }

  /** Lets a protocol reject a write before it reads the body. An empty path means all the data. */
  requireWritable(given: Caller, path?: Path): void {
    const { rules } = this.policy;
    requireAllowedOrigin(given);
    this.requireAnyAccess(given);
    if (this.settings.Api.ReadOnly || given.isReadOnly) throw readOnlyError();
    if (!path) return;
    const caller = this.#withCurrentRoles(given);
    if (path.length === 0) return rules.requireOperator(caller);
    // A nested path may lead to another collection, and then that collection's rule decides on the write.
    const access = path.length > 2 ? 'read' : 'write';
    if (rules.getRowFilter(caller, access, path[0]!) === 'none')
      throw rules.createAccessError(caller, access, path[0]!);
  }

  /** Resolves once the write is saved. */
  async write(given: Caller, requested: Operation, createReceipt?: ReceiptFactory): Promise<WriteResult> {
    const affectsAllData = requested.kind === 'replaceAll' || requested.kind === 'rewrite';
    this.requireWritable(given, affectsAllData ? [] : requested.kind === 'transform' ? undefined : requested.path);
    const { rules, schemas } = this.policy;
    const { store, accounts } = this.registry.getScope(given);
    const caller = affectsAllData ? createServerCaller(given) : given;
    // A transform could give an account the id of another account, and with it that account's password.
    if (
      requested.kind === 'transform' &&
      requested.transforms.some(({ path }) => [...requested.path, ...path][0] === accounts?.collection)
    )
      rules.requireOperator(given);
    const isAccountPatch =
      requested.kind === 'patch' && requested.path.length === 2 && requested.path[0] === accounts?.collection;
    const operation =
      isAccountPatch && isArray(requested.patch)
        ? { ...requested, patch: requested.patch.map(toPasswordAddStep) }
        : requested;
    const createGuard: GuardFactory | undefined =
      rules.isUnrestricted(caller) && !schemas && !accounts
        ? undefined
        : (dataset) => new WriteGuard({ rules, schemas, accounts }, dataset, this.#withCurrentRoles(caller));
    if (!this.settings.Api.DiscardWrites) return store.write(operation, createGuard, createReceipt);
    await store.refresh();
    return store.dryRun(operation, createGuard);
  }

  findReceipt(scope: Scope, key: string): Promise<Json | undefined> {
    return this.registry.getScope(scope).store.findReceipt(key);
  }

  /**
   * Calls `listener` for each change that the caller may read. Returns a function that unsubscribes. The listener runs
   * inside each commit, so it must be quick and must not throw.
   */
  subscribe(caller: Caller, listener: (event: ChangeEvent) => void): () => void {
    this.requireAnyAccess(caller);
    const { rules } = this.policy;
    const { store, ended } = this.registry.getScope(caller);
    return store.subscribe((event) => {
      if (ended.aborted) return;
      const rowFilter = rules.isUnrestricted(caller)
        ? 'all'
        : rules.getRowFilter(this.#withCurrentRoles(caller), 'read', event.resource);
      if (event.value === null ? rowFilter !== 'none' : passesRowFilter(rowFilter, event.value)) listener(event);
    });
  }

  /** The reset of the library API. On a read-only server it does nothing, instead of throwing. */
  async reset(): Promise<void> {
    if (!this.settings.Api.ReadOnly) await this.snapshotService.reset(SERVER_CALLER);
  }

  async reload(caller: Caller): Promise<void> {
    this.requireOperator(caller);
    await this.registry.shared.store.reload();
  }

  replaceRules(rules: Settings['Access']): void {
    this.policy.rules.replace(rules);
  }

  async isHealthy(): Promise<boolean> {
    const { store } = this.registry.shared;
    if (!this.registry.readsEagerly && store.isHealthy) return true;
    return store.refresh().then(
      () => store.isHealthy,
      () => false,
    );
  }

  close(): Promise<void> {
    clearInterval(this.#poll);
    return this.registry.close();
  }

  /** Concurrent requests share one refresh. It starts after they have all arrived, so none misses an edit. */
  #refreshBatched(): Promise<void> {
    return (this.#pendingRefresh ??= nextEventLoopTurn().then(() => {
      this.#pendingRefresh = undefined;
      return this.registry.shared.store.refresh();
    }));
  }

  /** A job or a socket outlives its request, so its account may since have lost roles or been deleted. */
  #withCurrentRoles(caller: Caller): Caller {
    if (caller.kind !== 'account') return caller;
    const roles = this.registry.getScope(caller).accounts?.getRoles(caller.name);
    return roles ? { ...caller, roles } : { ...caller, ...ANONYMOUS, authError: 'The account no longer exists.' };
  }
}
