import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../core/errors.js';
import type { Access } from '../core/store/locate.js';
import type { ReadPolicy, RowFilter } from '../core/store/restricted-dataset.js';
import { toRuleDigits } from '../settings/access-definition.js';
import { buildConventions, isOperatorAccessPossible, type Settings, SETTINGS } from '../settings/settings.js';
import { type Caller, createUnauthenticatedError } from './caller.js';

type RuleSetting = Settings['Access'][string];
/**
 * Who may read or write. `user` is any caller who is logged in, and `owner` is the account whose id is in the item's
 * owner field, such as `userId`. An array lists the roles that have the permission.
 */
type Permission = 'anyone' | 'user' | 'owner' | 'nobody' | readonly string[];
type Rule = Readonly<Record<Access, Permission>>;

/** Parses a mode such as `644`. Its digits are for the owner, any user and the public. 4 is read, 6 is read-write. */
function parseModeDigits(digits: string): Rule {
  const findPermission = (minDigit: string): Permission => {
    if (digits.charAt(2) >= minDigit) return 'anyone';
    if (digits.charAt(1) >= minDigit) return 'user';
    return digits.charAt(0) >= minDigit ? 'owner' : 'nobody';
  };
  return { read: findPermission('4'), write: findPermission('6') };
}

/** Decides who may read and write each resource. */
@Injectable()
export class AccessRules {
  #rulesByResource = new Map<string, Rule>();
  readonly #defaultRule: Rule;
  readonly #accountIdField: string;

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {
    const permission = settings.Authentication.Enabled ? 'user' : 'anyone';
    this.#defaultRule = { read: permission, write: permission };
    this.#accountIdField = buildConventions(settings).getIdField(settings.Accounts.Collection);
    this.replace(settings.Access);
  }

  /** Replaces all the access rules, for example after the routes file has changed. */
  replace(rules: Settings['Access']): void {
    const parseRule = (setting: RuleSetting): Rule =>
      typeof setting === 'object'
        ? { read: setting.Read ?? this.#defaultRule.read, write: setting.Write ?? this.#defaultRule.write }
        : parseModeDigits(toRuleDigits(setting));
    this.#rulesByResource = new Map(Object.entries(rules).map(([resource, setting]) => [resource, parseRule(setting)]));
  }

  /** Whether the caller may access anything at all. False only for an anonymous caller when nothing is public. */
  hasAnyAccess({ kind, skipsRules, isOnPublicRoute }: Caller): boolean {
    const isPublic = ({ read, write }: Rule): boolean => read === 'anyone' || write === 'anyone';
    return (
      kind !== 'anonymous' ||
      Boolean(skipsRules ?? isOnPublicRoute) ||
      isPublic(this.#defaultRule) ||
      [...this.#rulesByResource.values()].some(isPublic)
    );
  }

  /** Whether no rule restricts the caller, so that the checks for each resource can be skipped. */
  isUnrestricted({ kind, tightened: urlPrefixRule }: Caller): boolean {
    return (
      kind === 'server' ||
      (this.#rulesByResource.size === 0 &&
        !urlPrefixRule &&
        (kind !== 'anonymous' || this.#defaultRule.read === 'anyone'))
    );
  }

  /**
   * Whether the caller has credentials or needs none. This is the check for routes that no access rule covers, such as
   * a mock or the proxy.
   */
  hasRequiredCredentials({ kind, isOnPublicRoute }: Caller): boolean {
    return kind !== 'anonymous' || isOnPublicRoute === true || !this.settings.Authentication.Enabled;
  }

  requireCredentials(caller: Caller): void {
    if (!this.hasRequiredCredentials(caller)) throw createUnauthenticatedError(this.settings, caller.authError);
  }

  /**
   * Whether the caller may do what requires an operator. Operators and the server always may. Everyone may if the
   * server has no authentication, no accounts and no access rules.
   */
  hasOperatorRights({ kind }: Caller): boolean {
    const { Authentication, Accounts } = this.settings;
    return (
      kind === 'operator' ||
      kind === 'server' ||
      (this.#rulesByResource.size === 0 && !Authentication.Enabled && !Accounts.Enabled)
    );
  }

  requireOperator(caller: Caller): void {
    if (this.hasOperatorRights(caller)) return;
    const hint = isOperatorAccessPossible(this.settings)
      ? 'Use one of Authentication.Users, or the API key.'
      : 'No operator exists. Add one with --Authentication:Users:0:Username=admin --Authentication:Users:0:Password=SECRET.';
    if (caller.kind !== 'anonymous') throw new Problem('forbidden', 'This is not for an account.', { hint });
    // The default hint explains how to get an account's token, which would not help here.
    throw createUnauthenticatedError(
      this.settings,
      caller.authError,
      this.settings.Accounts.Enabled || !isOperatorAccessPossible(this.settings) ? hint : undefined,
    );
  }

  /**
   * Allows any caller in a sandbox if authentication is disabled, and otherwise requires an operator. Sandboxes are
   * exempt because a server with only accounts or access rules may have no operator, and a test must still be able to
   * control its own sandbox.
   */
  requireOperatorOrSandbox(caller: Caller): void {
    if (caller.sandbox === undefined || this.settings.Authentication.Enabled) this.requireOperator(caller);
  }

  /**
   * Whether `viewer` may see the content of the requests of `sender` in the request log. Without authentication,
   * anyone may read a sandbox's log. If there are access rules, or the request had a rule prefix such as `/644`, the
   * log must not show one user's requests to another.
   */
  canViewRequests(viewer: Caller, sender: Caller): boolean {
    if (
      viewer.kind === 'operator' ||
      viewer.kind === 'server' ||
      (this.#rulesByResource.size === 0 && !sender.tightened)
    )
      return true;
    return viewer.kind === 'account' && sender.kind === 'account' && viewer.name === sender.name;
  }

  /**
   * Whether a caller with write access to an account may also delete it or change its login. If any owner or role rule
   * exists, only the account itself, an operator, or a role in the collection's write rule may do so. Otherwise anyone
   * could bypass those rules by taking over an account.
   */
  mayManageAccount({ kind, name }: Caller, accountId: string | undefined): boolean {
    if (kind === 'server' || kind === 'operator' || (kind === 'account' && name === accountId)) return true;
    if (Array.isArray(this.#rulesByResource.get(this.settings.Accounts.Collection)?.write)) return true;
    const permissions = [...this.#rulesByResource.values()].flatMap(({ read, write }) => [read, write]);
    return !permissions.some((permission) => permission === 'owner' || Array.isArray(permission));
  }

  createAccountManagementError({ kind, authError }: Caller): Problem {
    if (kind === 'anonymous') return createUnauthenticatedError(this.settings, authError);
    return new Problem(
      'forbidden',
      'Only an account itself, or an operator, may delete it or change its password, email or username.',
    );
  }

  /** Returns the field that holds an item's owner, or undefined if the resource has no owner rule. */
  getOwnerField(caller: Caller, resource: string): string | undefined {
    const hasOwnerRule = this.#getRules(caller, resource).some(
      ({ read, write }) => read === 'owner' || write === 'owner',
    );
    return hasOwnerRule ? this.#getOwnerFieldName(resource) : undefined;
  }

  /** Returns which items of the resource the caller may read or write: all, none, or only their own. */
  getRowFilter(caller: Caller, access: Access, resource: string): RowFilter {
    const permissions = this.#getRules(caller, resource).map((rule) => rule[access]);
    const isGranted = (permission: Permission): boolean =>
      typeof permission === 'string'
        ? permission === 'anyone' || (permission !== 'nobody' && caller.kind !== 'anonymous')
        : permission.some((role) => caller.roles.includes(role));
    if (!permissions.every(isGranted)) return 'none';
    return permissions.includes('owner') ? { field: this.#getOwnerFieldName(resource), idText: caller.name } : 'all';
  }

  getReadPolicy(caller: Caller): ReadPolicy {
    return {
      getRowFilter: (resource) => this.getRowFilter(caller, 'read', resource),
      createAccessError: (resource) => this.createAccessError(caller, 'read', resource),
    };
  }

  createAccessError(caller: Caller, access: Access, resource: string): Problem {
    if (caller.kind === 'anonymous') return createUnauthenticatedError(this.settings, caller.authError);
    const permissions = this.#getRules(caller, resource).map((rule) => rule[access]);
    const roles = permissions.find((permission) => typeof permission !== 'string');
    const name = quote(resource);
    const verb = access === 'read' ? 'read' : 'change';
    if (this.getRowFilter(caller, access, resource) !== 'none')
      return new Problem('forbidden', `Only its owner may ${verb} an item of ${name}.`);
    if (!roles || permissions.includes('nobody')) return new Problem('forbidden', `Nobody may ${verb} ${name}.`);
    return new Problem('forbidden', `To ${verb} ${name} needs one of the roles ${roles.join(', ')}.`);
  }

  #getOwnerFieldName(resource: string): string {
    const { Accounts, Api } = this.settings;
    return resource === Accounts.Collection ? this.#accountIdField : `user${Api.ForeignKeySuffix}`;
  }

  /**
   * Returns the resource's configured rule, plus the rule of a URL prefix such as `/644/posts` if the request has one.
   * The caller must satisfy every returned rule, so a prefix can only restrict access.
   */
  #getRules({ kind, tightened: urlPrefixRule, skipsRules }: Caller, resource: string): Rule[] {
    if (kind === 'server' || skipsRules) return [];
    const configuredRule = this.#rulesByResource.get(resource) ?? this.#defaultRule;
    // Resource names in a URL are case-insensitive.
    const isCoveredByPrefix = urlPrefixRule?.resources.some((name) => name.toLowerCase() === resource.toLowerCase());
    return urlPrefixRule && isCoveredByPrefix
      ? [configuredRule, parseModeDigits(urlPrefixRule.digits)]
      : [configuredRule];
  }
}
