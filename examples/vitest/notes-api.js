/** The code under test: an app's client for its backend, which tries a failed request once more. */
export function createNotesApi(url, headers) {
  async function send(method, body, isRetry = false) {
    const init = { method, headers: { ...headers, 'Content-Type': 'application/json' }, body: JSON.stringify(body) };
    const response = await fetch(`${url}/api/notes`, init);
    if (response.status === 503 && !isRetry) return send(method, body, true);
    if (!response.ok) throw new Error(`The backend answered ${response.status}.`);
    return response.json();
  }
  return { list: () => send('GET'), add: (text) => send('POST', { text }) };
}
