import type { Alias } from '../../../http/routing/route-table.js';
import { pathFrom } from '../../../http/url.js';
import { pathOfRoute, type Settings } from '../../../settings/settings.js';

/** The controller's internal path. Requests reach it only through an alias, because the user can rename each route. */
export const ACCOUNTS_MOUNT = '/~accounts';

export type AccountAction = keyof Settings['Accounts']['Routes'];

export function accountAliasesOf({ Accounts, Api }: Settings): Alias[] {
  if (!Accounts.Enabled) return [];
  const named = Object.entries(Accounts.Routes).filter(([, route]) => pathOfRoute(route) !== '');
  const paths = named.map(([action, route]) => ({ action, path: pathOfRoute(route) }));
  if (Accounts.RegistersByPost)
    paths.push({ action: 'Register', path: pathOfRoute(Api.Route) + pathFrom([Accounts.Collection]) });
  return paths.map((alias) => ({ ...alias, mount: ACCOUNTS_MOUNT }));
}
