import type { AccountRoute } from '../../../http/routing/route-table.js';
import { joinPathSegments } from '../../../http/url.js';
import { routeToPath, type Settings } from '../../../settings/settings.js';

/**
 * The internal path of `AccountsController`. The user can rename each account route, so requests reach the controller
 * only through an `AccountRoute`, which maps a configured path such as `/login` to this one.
 */
export const ACCOUNTS_MOUNT = '/~accounts';

export type AccountAction = keyof Settings['Accounts']['Routes'];

export function buildAccountRoutes({ Accounts, Api }: Settings): AccountRoute[] {
  if (!Accounts.Enabled) return [];
  // An empty route turns its action off.
  const paths = Object.entries(Accounts.Routes)
    .map(([action, route]) => ({ action, path: routeToPath(route) }))
    .filter(({ path }) => path !== '');
  if (Accounts.RegistersByPost)
    paths.push({ action: 'Register', path: routeToPath(Api.Route) + joinPathSegments([Accounts.Collection]) });
  return paths.map((route) => ({ ...route, mount: ACCOUNTS_MOUNT }));
}
