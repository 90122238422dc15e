const STORAGE_KEY = 'fake-server login';

export interface Login {
  /**
   * The `secret` that this login started with. Renewal does not change it, so tabs can tell that they share a login.
   */
  readonly id: string;
  /** The user name to show, or "API key". */
  readonly name: string;
  /** The request header that carries the credential. */
  readonly header: readonly [name: string, value: string];
  /** The token, API key or Basic credentials without the header's prefix. A WebSocket sends it in the URL. */
  readonly secret: string;
  readonly refreshToken?: string;
  /** When the token expires, by the browser's clock. */
  readonly expiresAt?: number;
}

/** Encodes text as UTF-8 bytes, which is how the server reads header values. */
export function encodeHeaderValue(text: string): string {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

interface TokenResponse {
  readonly access_token: string;
  readonly refresh_token: string;
  readonly expires_in: number;
}

/** Pass `id` when a token is renewed, so that the login keeps its `Login.id`. */
export function createTokenLogin(name: string, tokenResponse: TokenResponse, id?: string): Login {
  const { access_token: secret, refresh_token: refreshToken, expires_in: seconds } = tokenResponse;
  const expiresAt = Date.now() + seconds * 1000;
  return { id: id ?? secret, name, header: ['Authorization', `Bearer ${secret}`], secret, refreshToken, expiresAt };
}

export function createBasicLogin(name: string, password: string): Login {
  const secret = btoa(encodeHeaderValue(`${name}:${password}`));
  return { id: secret, name, header: ['Authorization', `Basic ${secret}`], secret };
}

export function createApiKeyLogin(key: string): Login {
  return { id: key, name: 'API key', header: ['X-API-KEY', key], secret: key };
}

export function buildLoginHeaders(login: Login | undefined): Record<string, string> {
  return Object.fromEntries(login ? [login.header] : []);
}

/** Reads this tab's login. Each tab has its own, so that two tabs can show two users. */
export function readStoredLogin(): Login | undefined {
  const stored = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? 'null') as Omit<Login, 'id'> | null;
  // A login that version 0.1.0 stored has no id, so its secret serves as the id.
  return stored ? { id: stored.secret, ...stored } : undefined;
}

export function storeLogin(login: Login | undefined): void {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(login ?? null));
}
