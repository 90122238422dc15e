import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { MockButton } from '../controls/mock-button.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { useAction } from '../parts/use-action.js';
import { formatTime } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { type Json, type JsonObject, prettyPrint } from '../server/exact-json.js';
import { extractItems } from '../server/resources.js';
import { useLoaded, useTicks } from '../server/use-loaded.js';

const MAX_SHOWN_REQUESTS = 100;
const POLL_MS = 400;
const SECTION_TITLES = {
  requestBody: 'Request body',
  responseBody: 'Response body',
  headers: 'Request headers',
} as const;

type RequestLogEntry = Readonly<Record<keyof typeof SECTION_TITLES, Json>> & {
  readonly id: number;
  readonly time: string;
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** Null if the connection closed before the response was sent. */
  readonly status: number | null;
  readonly durationMs: number;
};

/**
 * Builds a mock route that repeats a logged response. A path segment with a special character of route patterns, such
 * as `:` or `*`, is replaced by a parameter.
 */
function toMock({ method, path, status, responseBody }: RequestLogEntry): JsonObject {
  const pattern = path.split('/').map((segment, index) => (/[:*()\\,?+]/.test(segment) ? `:part${index}` : segment));
  const isTruncated = typeof responseBody === 'string' && responseBody.endsWith('…');
  return {
    route: `${method} ${pattern.join('/')}`,
    statusCode: status === null || status === 304 ? 200 : status,
    ...(isTruncated && { description: 'The log has only the start of this response, so fill in the mock yourself.' }),
    mock: isTruncated ? {} : (responseBody ?? {}),
  };
}

function RequestDetails({ entry }: { readonly entry: RequestLogEntry }): VNode {
  const { time, method, path, query, status, durationMs } = entry;
  const sections = (Object.keys(SECTION_TITLES) as (keyof typeof SECTION_TITLES)[]).filter(
    (section) => entry[section] !== null,
  );
  return (
    <details>
      <summary class="line">
        <time class="muted">{formatTime(time)}</time>
        <span class={`method ${method}`}>{method}</span>
        <span class="code name">{query ? `${path}?${query}` : path}</span>
        <span class={`status ${status === null || status >= 400 ? 'bad' : ''}`}>{status ?? 'cut off'}</span>
        <span class="muted duration">{durationMs} ms</span>
      </summary>
      <div class="row">
        <MockButton label="Mock this request" mock={toMock(entry)} />
      </div>
      {sections.map((section) => (
        <>
          <h3>{SECTION_TITLES[section]}</h3>
          <pre class="code">{typeof entry[section] === 'string' ? entry[section] : prettyPrint(entry[section])}</pre>
        </>
      ))}
    </details>
  );
}

/** The card that shows the server's request log, and polls for new entries. */
export function RequestLog(): VNode {
  const client = useClient();
  const clearAction = useAction();
  const loadedEntries = useRef<readonly RequestLogEntry[]>([]);
  const route = `${client.site.routes.admin}/requests`;
  const loadNewEntries = async (signal: AbortSignal): Promise<readonly RequestLogEntry[]> => {
    // Ask for the newest loaded entry again, along with any newer ones. If the response lacks that entry, the log may
    // have been cleared or the server restarted, so the entries that were loaded earlier are dropped.
    const [newest] = loadedEntries.current;
    const { value } = await client.fetchJson(
      `${route}?id_gte=${newest?.id ?? 0}&_sort=id&_order=desc&_start=0&_end=${MAX_SHOWN_REQUESTS}`,
      { signal },
    );
    const entries = extractItems(client, value) as unknown as RequestLogEntry[];
    const olderEntries = entries.at(-1)?.time === newest?.time ? loadedEntries.current.slice(1) : [];
    return (loadedEntries.current = [...entries, ...olderEntries].slice(0, MAX_SHOWN_REQUESTS));
  };
  const { value: entries, error, reload } = useLoaded(loadNewEntries, [], useTicks(POLL_MS));

  return (
    <section class="panel card" aria-label="Requests">
      <div class="row">
        <h2>Requests</h2>
        {entries?.[0] && (
          <button
            class="quiet end"
            onClick={() => clearAction.run(() => client.send(route, { method: 'DELETE' }).then(reload))}
          >
            Clear
          </button>
        )}
      </div>
      <ErrorAlert error={error ?? clearAction.error} />
      {entries?.length === 0 && (
        <p class="muted">What your app sends shows here. The dashboard leaves out its own requests.</p>
      )}
      <ol class="feed">
        {entries?.map((entry) => (
          <li key={entry.id}>
            <RequestDetails entry={entry} />
          </li>
        ))}
      </ol>
    </section>
  );
}
