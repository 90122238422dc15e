import { fieldOf, isArray, isObject, type Json, withField } from '../core/json/value.js';
import { nextTurn } from '../core/next-turn.js';
import type { Path } from '../core/store/locate.js';
import type { ChangeEvent, Operation, WriteResult } from '../core/store/operation.js';
import type { Reader } from '../core/store/reader.js';
import { isInShare } from '../core/store/restricted-dataset.js';
import type { GuardMaker, ReceiptMaker } from '../core/store/store.js';
import type { Settings } from '../settings/settings.js';
import { rolesOf } from './accounts/account-check.js';
import { ANONYMOUS, type Caller, readOnly, type Scope, THE_SERVER, theServerIn, unauthenticated } from './caller.js';
import type { Realm } from './realm.js';
import type { Realms, SandboxReport } from './realms.js';
import { Restorer } from './restorer.js';
import { type Policy, WriteGuard } from './write-guard.js';

/** Polling needs no support from the file system, so it works on Docker mounts and network drives too. */
const EDIT_POLL_MS = 200;

/** A patch does not see the old password, so replacing it is adding one. */
function addingPassword(step: Json): Json {
  const replacesIt =
    fieldOf(step, 'op') === 'replace' && ['/password', 'password'].includes(fieldOf(step, 'path') as string);
  return replacesIt && isObject(step) ? withField(step, 'op', 'add') : step;
}

/** Every read and write of the user's data passes here, whichever protocol it came by. */
export class Door {
  readonly restorer: Restorer;
  readonly #poll: NodeJS.Timeout | undefined;
  #comingRefresh: Promise<void> | undefined;

  constructor(
    private readonly realms: Realms,
    private readonly policy: Omit<Policy, 'accounts'>,
    private readonly settings: Settings,
  ) {
    const { store } = realms.shared;
    this.restorer = new Restorer(realms, policy.rules, settings);
    if (realms.readsEagerly && !store.isShared)
      this.#poll = setInterval(() => void store.refresh(), EDIT_POLL_MS).unref();
  }

  /** A sandbox must be entered before anything else is asked for it. */
  get sandboxes(): Pick<Realms, 'enter' | 'hold'> {
    return this.realms;
  }

  realmOf(scope: Scope): Realm {
    return this.realms.of(scope);
  }

  listSandboxes(caller: Caller): SandboxReport[] {
    this.requireOperator(caller);
    return this.realms.reports;
  }

  /** False if there was none. */
  dropSandbox(caller: Caller, name: string): Promise<boolean> {
    this.requireOperator(caller);
    return this.realms.drop(name);
  }

  /** All the data as last seen, for what cannot wait, such as the user's own code. */
  unguardedReader(scope: Scope = {}): Reader {
    return this.realms.of(scope).store.reader;
  }

  requireOperator(caller: Caller): void {
    this.policy.rules.requireOperator(caller);
  }

  /** An operator, or under some settings anyone in a sandbox. */
  requireTester(caller: Caller): void {
    this.policy.rules.requireTester(caller);
  }

  /** Whether `requireEntry` would let a caller in. */
  admits(caller: Caller): boolean {
    return this.policy.rules.admits(caller);
  }

  /** Lets a protocol turn a caller away before any other work. */
  requireEntry(caller: Caller): void {
    if (!this.policy.rules.admits(caller)) throw unauthenticated(this.settings, caller.flaw);
    this.realms.noteAdmitted(caller);
  }

  /** The data as it is now, as far as the caller may read it. Use the reader before the next `await`. */
  async read(caller: Caller): Promise<Reader> {
    this.requireEntry(caller);
    return this.glimpse(caller);
  }

  /** As `read`, for pages that are open to all: a caller who may not enter sees the structure, and no value. */
  async glimpse(given: Caller): Promise<Reader> {
    if (this.realms.readsEagerly) await this.#refreshTogether();
    const { store } = this.realms.of(given);
    const { rules } = this.policy;
    const caller = this.#asOfNow(given);
    return rules.spares(caller) ? store.reader : store.readerWith(rules.sightOf(caller));
  }

  /** Lets a protocol refuse a write before it reads the body. An empty path is all the data. */
  requireWritable(given: Caller, path?: Path): void {
    const { rules } = this.policy;
    this.requireEntry(given);
    if (this.settings.Api.ReadOnly || given.isReadOnly) throw readOnly();
    if (!path) return;
    const caller = this.#asOfNow(given);
    if (path.length === 0) return rules.requireOperator(caller);
    // A longer path may lead on to another collection, whose rule then decides.
    const access = path.length > 2 ? 'read' : 'write';
    if (rules.shareOf(caller, access, path[0]!) === 'none') throw rules.refusal(caller, access, path[0]!);
  }

  /** Resolves once the write is saved. */
  async write(given: Caller, asked: Operation, receiptFor?: ReceiptMaker): Promise<WriteResult> {
    const isWhole = asked.kind === 'replaceAll' || asked.kind === 'rewrite';
    this.requireWritable(given, isWhole ? [] : asked.kind === 'transform' ? undefined : asked.path);
    const { rules, schemas } = this.policy;
    const { store, accounts } = this.realms.of(given);
    const caller = isWhole ? theServerIn(given) : given;
    // A transform could give an account another's id, and with it their password.
    if (
      asked.kind === 'transform' &&
      asked.transforms.some(({ path }) => [...asked.path, ...path][0] === accounts?.collection)
    )
      rules.requireOperator(given);
    const isAccountPatch = asked.kind === 'patch' && asked.path.length === 2 && asked.path[0] === accounts?.collection;
    const operation =
      isAccountPatch && isArray(asked.patch) ? { ...asked, patch: asked.patch.map(addingPassword) } : asked;
    const guardFor: GuardMaker | undefined =
      rules.spares(caller) && !schemas && !accounts
        ? undefined
        : (dataset) => new WriteGuard({ rules, schemas, accounts }, dataset, this.#asOfNow(caller));
    if (!this.settings.Api.DiscardWrites) return store.write(operation, guardFor, receiptFor);
    await store.refresh();
    return store.rehearse(operation, guardFor);
  }

  findReceipt(scope: Scope, key: string): Promise<Json | undefined> {
    return this.realms.of(scope).store.findReceipt(key);
  }

  /** Hears of the changes to what the caller may read. The listener runs inside each commit, so it must be quick and must not throw. */
  subscribe(caller: Caller, listener: (event: ChangeEvent) => void): () => void {
    this.requireEntry(caller);
    const { rules } = this.policy;
    const { store, ended } = this.realms.of(caller);
    return store.subscribe((event) => {
      if (ended.aborted) return;
      const share = rules.spares(caller) ? 'all' : rules.shareOf(this.#asOfNow(caller), 'read', event.resource);
      if (event.value === null ? share !== 'none' : isInShare(share, event.value)) listener(event);
    });
  }

  /** For the library, where it is no fault to reset a server that cannot change. */
  async reset(): Promise<void> {
    if (!this.settings.Api.ReadOnly) await this.restorer.reset(THE_SERVER);
  }

  async reload(caller: Caller): Promise<void> {
    this.requireOperator(caller);
    await this.realms.shared.store.reload();
  }

  replaceRules(rules: Settings['Access']): void {
    this.policy.rules.replace(rules);
  }

  async isHealthy(): Promise<boolean> {
    const { store } = this.realms.shared;
    if (!this.realms.readsEagerly && store.isHealthy) return true;
    return store.refresh().then(
      () => store.isHealthy,
      () => false,
    );
  }

  close(): Promise<void> {
    clearInterval(this.#poll);
    return this.realms.close();
  }

  /** Requests that arrive together share one look at the source. It starts after they all have, so none misses an edit. */
  #refreshTogether(): Promise<void> {
    return (this.#comingRefresh ??= nextTurn().then(() => {
      this.#comingRefresh = undefined;
      return this.realms.shared.store.refresh();
    }));
  }

  /** A job or a socket outlasts its request, and the account may have lost its roles since, or be gone. */
  #asOfNow(caller: Caller): Caller {
    if (caller.kind !== 'account') return caller;
    const { store, accounts } = this.realms.of(caller);
    const account = accounts && store.reader.find(accounts.collection, caller.name);
    if (account === undefined) return { ...caller, ...ANONYMOUS, flaw: 'The account no longer exists.' };
    return { ...caller, roles: rolesOf(account) };
  }
}
