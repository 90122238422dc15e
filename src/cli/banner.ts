import { existsSync } from 'node:fs';
import type { ServerConfig } from '../bootstrap/config.js';
import type { RunningServer } from '../bootstrap/start.js';
import { VERSION } from '../core/version.js';
import { SERVER_CALLER } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import type { GenerateReport } from '../data/generate/generate.service.js';
import { savesWrites } from '../data/open-data.js';
import { SourceService } from '../data/source.service.js';
import { PublishedContract } from '../http/routing/published-contract.js';
import { RouteTable } from '../http/routing/route-table.js';
import { joinPathSegments } from '../http/url.js';
import { getDialect, routeToPath, type Settings } from '../settings/settings.js';
import { isReadOnlyFile } from '../storage/formats/formats.js';

const MAX_LISTED_RESOURCES = 30;
const MAX_STATELESS_OPERATIONS = 10;

function formatItemCount(itemCount: number): string {
  // Add the thousands separators by hand. `toLocaleString` would load locale data, which delays the first response.
  const count = String(itemCount).replaceAll(/\B(?=(?:\d{3})+$)/g, ',');
  return `${count} ${itemCount === 1 ? 'item' : 'items'}`;
}

function describeContract({ operations, base }: PublishedContract, origin = ''): string[] {
  const statelessOperations = operations.filter(({ collection }) => collection === null);
  const lines = statelessOperations
    .slice(0, MAX_STATELESS_OPERATIONS)
    .map(({ method, path }) => `    ${method} ${path}`);
  if (statelessOperations.length > lines.length)
    lines.push(`    and ${statelessOperations.length - lines.length} more, which the dashboard lists`);
  const summary = `  The contract is at ${origin}${base}. ${operations.length - statelessOperations.length} of its ${operations.length} operations keep state.`;
  return lines.length > 0 ? [`${summary} These answer from an example:`, ...lines] : [summary];
}

/** Builds the text that the command prints at startup: the URLs, the resources and, at the end, `notes`. */
export async function buildBanner(
  { urls, get }: RunningServer,
  settings: Settings,
  notes: readonly string[],
): Promise<string> {
  const { Admin, Swagger, GraphQL } = settings;
  const { apiPath } = get(RouteTable);
  const reader = await get(DataService).read(SERVER_CALLER);
  const apiUrl = urls[0] + apiPath;
  const rows = reader.names.slice(0, MAX_LISTED_RESOURCES).map((name) => {
    const view = reader.open([name]);
    return {
      url: apiUrl + joinPathSegments([name]),
      count: view.kind === 'list' ? formatItemCount(view.size) : 'object',
    };
  });
  const width = Math.max(...rows.map(({ url }) => url.length));
  const resources = rows.map(({ url, count }) => `  ${url.padEnd(width)}  ${count}`);
  const unlisted = reader.names.length - rows.length;
  if (unlisted > 0) resources.push(`  and ${unlisted} more`);
  if (rows.length === 0 && settings.OpenApi.File === undefined) {
    const advice = getDialect(settings).addsAndRemovesResources
      ? `Add the first item:\n  curl ${apiUrl}/users -d '{"name": "Ada"}'`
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
    ...(settings.OpenApi.File === undefined ? [] : ['', ...describeContract(get(PublishedContract), urls[0])]),
    ...(notes.length > 0 ? ['', ...notes.map((note) => `  ${note}`)] : []),
    '',
  ].join('\n');
}

/** Quotes a path that has spaces or other special characters. Double quotes work in both Unix and Windows shells. */
const quoteForShell = (path: string): string => (/^[\w./:-]+$/.test(path) ? path : `"${path}"`);

/** Returns a note for each read-only source, such as a CSV file. There are none if the user has turned saving off. */
export function describeUnsavedSources({ data, settings }: ServerConfig): string[] {
  const paths = savesWrites(data, settings)
    ? data.locations.filter((path) => existsSync(path) && isReadOnlyFile(path, data.encoding))
    : [];
  return paths.map(
    (path) => `Writes to ${path} stay in memory. To keep them, serve a JSON file with --seed ${quoteForShell(path)}`,
  );
}

const FIELD_ORIGIN_PHRASES = {
  schema: 'from its schema',
  items: 'like those that were there',
  preset: 'from a preset',
  generic: 'with generic fields. For better ones, start with one example item or a schema',
};

export function describeGeneratedItems(report: GenerateReport): string[] {
  return Object.entries(report)
    .filter(([, { added }]) => added > 0)
    .map(
      ([name, { added, fieldsFrom }]) =>
        `Generated ${formatItemCount(added)} of ${name} ${FIELD_ORIGIN_PHRASES[fieldsFrom]}.`,
    );
}
