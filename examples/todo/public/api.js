// Each tab has its own login, since a refresh token works only once.
const tokens = () => JSON.parse(sessionStorage.getItem('tokens'));
let refreshing;

// With the setting Authentication.Cookie, the browser may be logged in already.
let hasCookie = tokens() === null && (await fetch('/auth/me')).ok;

export const isLoggedIn = () => hasCookie || tokens() !== null;

async function bodyOf(response) {
  const text = await response.text();
  const body = text ? JSON.parse(text) : undefined;
  if (!response.ok) throw new Error(body.detail);
  return body;
}

export async function logIn(fields) {
  const response = await fetch('/token', { method: 'POST', body: new URLSearchParams(fields) });
  if (!response.ok) sessionStorage.removeItem('tokens');
  sessionStorage.setItem('tokens', JSON.stringify(await bodyOf(response)));
}

export async function call(method, path, body) {
  const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
  const send = () =>
    fetch(path, {
      method,
      body: JSON.stringify(body),
      headers: { ...(tokens() && { Authorization: `Bearer ${tokens().access_token}` }), 'Content-Type': type },
    });
  const response = await send();
  if (response.status === 401) hasCookie = false;
  if (response.status !== 401 || !tokens()) return bodyOf(response);
  refreshing ??= logIn({ grant_type: 'refresh_token', refresh_token: tokens().refresh_token }).finally(
    () => (refreshing = undefined),
  );
  await refreshing;
  return bodyOf(await send());
}

export async function logOut() {
  await call('POST', '/logout');
  hasCookie = false;
  sessionStorage.removeItem('tokens');
}

export function openEvents(collection) {
  const query = new URLSearchParams({ collection, ...(tokens() && { access_token: tokens().access_token }) });
  return new WebSocket(`${location.origin.replace(/^http/, 'ws')}/ws?${query.toString()}`);
}
