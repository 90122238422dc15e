const STORAGE_KEY = 'fake-server login';

export interface Login {
  readonly name: string;
  readonly header: readonly [name: string, value: string];
  /** For a WebSocket, which cannot set headers. */
  readonly secret: string;
  readonly refreshToken?: string;
}

/** A header holds bytes, which the server reads as UTF-8. */
export function asHeaderValue(text: string): string {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

export function tokenLogin(name: string, answer: unknown): Login {
  const { access_token: secret, refresh_token: refreshToken } = answer as {
    access_token: string;
    refresh_token: string;
  };
  return { name, header: ['Authorization', `Bearer ${secret}`], secret, refreshToken };
}

export function basicLogin(name: string, password: string): Login {
  const secret = btoa(asHeaderValue(`${name}:${password}`));
  return { name, header: ['Authorization', `Basic ${secret}`], secret };
}

export function keyLogin(key: string): Login {
  return { name: 'API key', header: ['X-API-KEY', key], secret: key };
}

/** Each tab has its own, since a refresh token works only once. */
export function storedLogin(): Login | undefined {
  return (JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? 'null') as Login | null) ?? undefined;
}

export function storeLogin(login: Login | undefined): void {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(login ?? null));
}
