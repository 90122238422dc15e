import { Problem, quote } from '../core/errors.js';
import type { Access } from '../core/store/locate.js';
import type { RowFilter, ReadPolicy } from '../core/store/restricted-dataset.js';
import { digitsOf } from '../settings/access-definition.js';
import { conventionsOf, type Settings } from '../settings/settings.js';
import { type Caller, unauthenticated } from './caller.js';

type Given = Settings['Access'][string];
type Right = 'anyone' | 'user' | 'owner' | 'nobody' | readonly string[];
type Rule = Readonly<Record<Access, Right>>;

/** Parses a mode such as `644`. Its digits are for the owner, any user and the public. 4 is read, 6 is read-write. */
function ruleOfDigits(digits: string): Rule {
  const rightFrom = (least: string): Right =>
    (['owner', 'user', 'anyone'] as const).findLast((_, index) => digits[index]! >= least) ?? 'nobody';
  return { read: rightFrom('4'), write: rightFrom('6') };
}

/** Decides who may read and write each resource. */
export class AccessRules {
  #rules = new Map<string, Rule>();
  readonly #fallback: Rule;
  readonly #accountIdField: string;

  constructor(private readonly settings: Settings) {
    const right = settings.Authentication.Enabled ? 'user' : 'anyone';
    this.#fallback = { read: right, write: right };
    this.#accountIdField = conventionsOf(settings).idFieldOf(settings.Accounts.Collection);
    this.replace(settings.Access);
  }

  replace(rules: Settings['Access']): void {
    const ruleOf = (given: Given): Rule =>
      typeof given === 'object'
        ? { read: given.Read ?? this.#fallback.read, write: given.Write ?? this.#fallback.write }
        : ruleOfDigits(digitsOf(given));
    this.#rules = new Map(Object.entries(rules).map(([resource, given]) => [resource, ruleOf(given)]));
  }

  /** Returns false for an anonymous caller if nothing is public. */
  admits({ kind, skipsRules, isOnPublicRoute }: Caller): boolean {
    const isPublic = ({ read, write }: Rule): boolean => read === 'anyone' || write === 'anyone';
    return (
      kind !== 'anonymous' ||
      Boolean(skipsRules ?? isOnPublicRoute) ||
      isPublic(this.#fallback) ||
      [...this.#rules.values()].some(isPublic)
    );
  }

  /** Whether no rule restricts the caller, so that the checks for each resource can be skipped. */
  isUnrestricted({ kind, tightened }: Caller): boolean {
    return (
      kind === 'server' ||
      (this.#rules.size === 0 && !tightened && (kind !== 'anonymous' || this.#fallback.read === 'anyone'))
    );
  }

  requireOperator(caller: Caller): void {
    const isOpen = this.#rules.size === 0 && !this.settings.Authentication.Enabled && !this.settings.Accounts.Enabled;
    if (isOpen || caller.kind === 'operator' || caller.kind === 'server') return;
    const hint = 'Use one of Authentication.Users, or the API key.';
    if (caller.kind !== 'anonymous') throw new Problem('forbidden', 'This is not for an account.', { hint });
    // The default hint explains how to get an account's token, which would not help here.
    throw unauthenticated(this.settings, caller.flaw, this.settings.Accounts.Enabled ? hint : undefined);
  }

  /**
   * Allows any caller in a sandbox if authentication is disabled, and otherwise requires an operator. A server with
   * only accounts or access rules may have no operator, and a test must still control its own sandbox.
   */
  requireTester(caller: Caller): void {
    if (caller.sandbox === undefined || this.settings.Authentication.Enabled) this.requireOperator(caller);
  }

  /** Anyone may read a sandbox's request log. With access rules, it must not show one user's requests to another. */
  maySeeRequestsOf(viewer: Caller, sender: Caller): boolean {
    if (viewer.kind === 'operator' || (this.#rules.size === 0 && !sender.tightened)) return true;
    return viewer.kind === 'account' && sender.kind === 'account' && viewer.name === sender.name;
  }

  /**
   * Whether a caller with write access to an account may also delete it or change its login. If any owner or role rule
   * exists, only the account itself, an operator, or a role in the collection's write rule may do so. Otherwise anyone
   * could bypass those rules by taking over an account.
   */
  mayControlAccount({ kind, name }: Caller, accountId: string | undefined): boolean {
    if (kind === 'server' || kind === 'operator' || (kind === 'account' && name === accountId)) return true;
    if (Array.isArray(this.#rules.get(this.settings.Accounts.Collection)?.write)) return true;
    const rights = [...this.#rules.values()].flatMap(({ read, write }) => [read, write]);
    return !rights.some((right) => right === 'owner' || Array.isArray(right));
  }

  accountControlError({ kind, flaw }: Caller): Problem {
    if (kind === 'anonymous') return unauthenticated(this.settings, flaw);
    return new Problem(
      'forbidden',
      'Only an account itself, or an operator, may delete it or change its password, email or username.',
    );
  }

  /** Returns the field that holds an item's owner, or undefined if the resource has no owner rule. */
  ownerFieldOf(caller: Caller, resource: string): string | undefined {
    if (!this.#rulesFor(caller, resource).some(({ read, write }) => read === 'owner' || write === 'owner'))
      return undefined;
    return resource === this.settings.Accounts.Collection
      ? this.#accountIdField
      : `user${this.settings.Api.ForeignKeySuffix}`;
  }

  getRowFilter(caller: Caller, access: Access, resource: string): RowFilter {
    const rights = this.#rulesFor(caller, resource).map((rule) => rule[access]);
    const holds = (right: Right): boolean =>
      typeof right === 'string'
        ? right === 'anyone' || (right !== 'nobody' && caller.kind !== 'anonymous')
        : right.some((role) => caller.roles.includes(role));
    if (!rights.every(holds)) return 'none';
    return rights.includes('owner') ? { field: this.ownerFieldOf(caller, resource)!, idText: caller.name } : 'all';
  }

  getReadPolicy(caller: Caller): ReadPolicy {
    return {
      getRowFilter: (resource) => this.getRowFilter(caller, 'read', resource),
      refusal: (resource) => this.refusal(caller, 'read', resource),
    };
  }

  refusal(caller: Caller, access: Access, resource: string): Problem {
    if (caller.kind === 'anonymous') return unauthenticated(this.settings, caller.flaw);
    const rights = this.#rulesFor(caller, resource).map((rule) => rule[access]);
    const roles = rights.find((right) => typeof right !== 'string');
    const [name, verb] = [quote(resource), access === 'read' ? 'read' : 'change'];
    if (this.getRowFilter(caller, access, resource) !== 'none')
      return new Problem('forbidden', `Only its owner may ${verb} an item of ${name}.`);
    return new Problem(
      'forbidden',
      roles && !rights.includes('nobody')
        ? `To ${verb} ${name} needs one of the roles ${roles.join(', ')}.`
        : `Nobody may ${verb} ${name}.`,
    );
  }

  /** The caller must satisfy every returned rule, so a URL prefix such as `/644` can only restrict access. */
  #rulesFor({ kind, tightened, skipsRules }: Caller, resource: string): Rule[] {
    if (kind === 'server' || skipsRules) return [];
    const configured = this.#rules.get(resource) ?? this.#fallback;
    return tightened?.resources.includes(resource) ? [configured, ruleOfDigits(tightened.digits)] : [configured];
  }
}
