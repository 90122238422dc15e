import type { Client } from './client.js';

/** Downloads a file through `fetch`, because a plain link cannot send the login or the Accept header. */
export async function download(client: Client, path: string, fileName: string, accept = '*/*'): Promise<void> {
  const blob = await (await client.send(path, { headers: { Accept: accept } })).blob();
  const href = URL.createObjectURL(new Blob([blob], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
