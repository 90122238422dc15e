import { VERSION } from '../core/version.js';
import type { RunningServer } from '../server/start.js';

const MOST_RESOURCES = 30;

export async function bannerOf({ urls, source, door, apiPath }: RunningServer): Promise<string> {
  const reader = await door.read();
  const api = urls[0] + apiPath;
  const rows = reader.names.slice(0, MOST_RESOURCES).map((name) => {
    const view = reader.open([name]);
    const count =
      view.kind === 'list' ? `${view.size.toLocaleString('en')} ${view.size === 1 ? 'item' : 'items'}` : 'object';
    return { url: `${api}/${encodeURIComponent(name.toWellFormed())}`, count };
  });
  const width = Math.max(...rows.map(({ url }) => url.length));
  const resources = rows.map(({ url, count }) => `  ${url.padEnd(width)}  ${count}`);
  const unlisted = reader.names.length - rows.length;
  if (unlisted > 0) resources.push(`  and ${unlisted} more`);
  if (rows.length === 0) {
    resources.push(
      '  No data yet: the source is missing or empty. Add the first item:',
      `  curl ${api}/users -d '{"name": "Ada"}'`,
    );
  }
  return [
    `fake-server ${VERSION}`,
    ...urls.map((url) => `  URL     ${url}${apiPath}`),
    `  Source  ${source.label}`,
    '',
    ...resources,
    '\n',
  ].join('\n');
}
