import { existsSync } from 'node:fs';
import type { ServerConfig } from '../bootstrap/config.js';
import type { RunningServer } from '../bootstrap/start.js';
import { VERSION } from '../core/version.js';
import { SERVER_CALLER } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import type { GenerateReport } from '../data/generate/generate.service.js';
import { savesWrites } from '../data/open-data.js';
import { SourceService } from '../data/source.service.js';
import { RouteTable } from '../http/routing/route-table.js';
import { joinPathSegments } from '../http/url.js';
import { getDialect, routeToPath, type Settings } from '../settings/settings.js';
import { isReadOnlyFile } from '../storage/formats/formats.js';

const MAX_RESOURCES = 30;

function describeSize(itemCount: number): string {
  return `${itemCount.toLocaleString('en')} ${itemCount === 1 ? 'item' : 'items'}`;
}

export async function buildBanner(
  { urls, get }: RunningServer,
  settings: Settings,
  notes: readonly string[],
): Promise<string> {
  const { Admin, Swagger, GraphQL } = settings;
  const { apiPath } = get(RouteTable);
  const reader = await get(DataService).read(SERVER_CALLER);
  const api = urls[0] + apiPath;
  const rows = reader.names.slice(0, MAX_RESOURCES).map((name) => {
    const view = reader.open([name]);
    return { url: api + joinPathSegments([name]), count: view.kind === 'list' ? describeSize(view.size) : 'object' };
  });
  const width = Math.max(...rows.map(({ url }) => url.length));
  const resources = rows.map(({ url, count }) => `  ${url.padEnd(width)}  ${count}`);
  const unlisted = reader.names.length - rows.length;
  if (unlisted > 0) resources.push(`  and ${unlisted} more`);
  if (rows.length === 0) {
    const advice = getDialect(settings).changesResources
      ? `Add the first item:\n  curl ${api}/users -d '{"name": "Ada"}'`
      : 'Put a collection in it:\n  {"users": []}';
    resources.push(`  No data yet: the source is missing or empty. ${advice}`);
  }
  const pages = [
    `  Dashboard  ${urls[0]}${routeToPath(Admin.Route)}/`,
    `  Swagger    ${urls[0]}${routeToPath(Swagger.Route)}`,
    `  GraphQL    ${urls[0]}${routeToPath(GraphQL.Route)}`,
  ];
  return [
    `fake-server ${VERSION}`,
    ...urls.map((url) => `  URL        ${url}${apiPath}`),
    ...(settings.Api.RestOnly ? [] : pages),
    `  Source     ${get(SourceService).source.label}`,
    '',
    ...resources,
    ...(notes.length > 0 ? ['', ...notes.map((note) => `  ${note}`)] : []),
    '',
  ].join('\n');
}

/** Returns a note for each source file that is never written, unless the user has asked for writes not to be saved. */
export function describeUnsavedSources({ data, settings }: ServerConfig): string[] {
  const paths = savesWrites(data, settings)
    ? data.locations.filter((path) => existsSync(path) && isReadOnlyFile(path, data.encoding))
    : [];
  return paths.map((path) => `Writes to ${path} stay in memory. To keep them, serve a JSON file with --seed ${path}`);
}

const FIELD_SOURCES = {
  schema: 'from its schema',
  items: 'like those that were there',
  preset: 'from a preset',
  generic: 'with generic fields. For better ones, start with one example item or a schema',
};

export function describeGenerated(report: GenerateReport): string[] {
  return Object.entries(report)
    .filter(([, { added }]) => added > 0)
    .map(
      ([name, { added, fieldsFrom }]) => `Generated ${describeSize(added)} of ${name} ${FIELD_SOURCES[fieldsFrom]}.`,
    );
}
