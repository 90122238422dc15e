/**
 * Version 0.1.0 of the playground prefilled GraphiQL's headers editor with one of these, and GraphiQL may have saved
 * it.
 */
const PLACEHOLDERS = new Set(['Authorization: Bearer TOKEN', 'Authorization: Basic BASE64', 'X-API-KEY: KEY']);

/** The `localStorage` key under which GraphiQL saves the text of the headers editor. */
const EDITOR_KEY = 'graphiql:headers';
/** Each of these keys stores JSON with the headers text of every tab or past operation. */
const LIST_KEYS = ['graphiql:tabState', 'graphiql:queries', 'graphiql:favorites'];

function removeFromHeaders(text: string): string {
  try {
    const headers = Object.entries(JSON.parse(text) as Record<string, string>);
    const keptHeaders = headers.filter(([name, value]) => !PLACEHOLDERS.has(`${name}: ${value}`));
    if (keptHeaders.length === headers.length) return text;
    return keptHeaders.length > 0 ? JSON.stringify(Object.fromEntries(keptHeaders), null, 2) : '';
  } catch {
    // The saved text is not valid JSON, because the user was still typing.
    return text;
  }
}

function removeFromList(text: string): string {
  const revive = (key: string, value: unknown): unknown =>
    key === 'headers' && typeof value === 'string' ? removeFromHeaders(value) : value;
  try {
    return JSON.stringify(JSON.parse(text, revive));
  } catch {
    // GraphiQL decides what to do with a damaged entry.
    return text;
  }
}

/** Removes the placeholders from `localStorage`. Like any credentials in the editor, they would override the login. */
export function removePlaceholderHeaders(): void {
  for (const key of [EDITOR_KEY, ...LIST_KEYS]) {
    const saved = localStorage.getItem(key);
    if (saved) localStorage.setItem(key, key === EDITOR_KEY ? removeFromHeaders(saved) : removeFromList(saved));
  }
}
