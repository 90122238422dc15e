import type { VNode } from 'preact';
import { ErrorAlert } from '../parts/error-alert.js';
import { useAction } from '../parts/use-action.js';
import { useClient } from '../server/client.js';
import { type Json, type JsonObject, withoutField } from '../server/exact-json.js';
import { useLoaded, useTicks } from '../server/use-loaded.js';
import { MockButton } from './mock-button.js';
import { POLL_MS } from './use-admin-state.js';

type Mock = JsonObject & {
  readonly id: string;
  readonly route: string;
  readonly description?: string;
  readonly statusCode?: number;
  readonly fault?: string;
  /** The URL or file that the mock gets its data from. */
  readonly fetch?: Json;
  readonly responses?: readonly Json[];
  /** The number of responses that were recorded for the route. Only a recorded mock has this field. */
  readonly takes?: number;
  /** How many more requests the mock handles, if it has a `times` limit. */
  readonly timesLeft?: number;
};

/** The server adds these fields when it lists the mocks. They are not editable, so the editor leaves them out. */
const SERVER_ADDED_FIELDS = ['id', 'origin', 'timesLeft'];

function describeResponse({ fetch, responses, takes, fault, statusCode = 200 }: Mock): string {
  if (takes !== undefined) return `${takes} recorded`;
  if (responses) return `${responses.length} alternatives`;
  return fetch === undefined ? String(fault ?? statusCode) : 'fetched';
}

/** Whether the editor can save the mock. The server lists no recorded responses, and rejects a mock with `fetch`. */
function isEditable({ takes, fetch }: Mock): boolean {
  return (takes ?? fetch) === undefined;
}

export function MocksCard(): VNode {
  const client = useClient();
  const { routes, isReadOnly } = client.site;
  const removeAction = useAction();
  // Use `fetchJson` rather than `callAdmin`, which would round big numbers in a mock's response body.
  const load = async (signal: AbortSignal): Promise<Mock[]> =>
    (await client.fetchJson(`${routes.admin}/mocks`, { signal })).value as Mock[];
  const { value: mocks, error, reload } = useLoaded(load, [], useTicks(POLL_MS));
  const remove = (id: string): void =>
    removeAction.run(() => client.callAdmin(`mocks/${encodeURIComponent(id)}`, { method: 'DELETE' }).then(reload));
  return (
    <section class="panel card" aria-label="Mock routes">
      <h2>Mock routes</h2>
      <p class="muted">They are tried in this order, before the data.</p>
      <ul class="entries" tabIndex={0}>
        {mocks?.map((mock) => (
          <li key={`${mock.id} ${mock.route}`}>
            <span class="name">
              <code>{mock.route}</code> <small class="muted">{mock.description}</small>
            </span>
            <span class="muted">
              {describeResponse(mock)}
              {mock.timesLeft !== undefined && `, ${mock.timesLeft} left`}
            </span>
            {isEditable(mock) && (
              <MockButton
                label="Edit"
                id={mock.id}
                mock={SERVER_ADDED_FIELDS.reduce<JsonObject>(withoutField, mock)}
                onSaved={reload}
              />
            )}
            {!isReadOnly && (
              <button class="quiet" onClick={() => remove(mock.id)}>
                Remove
              </button>
            )}
          </li>
        ))}
      </ul>
      {mocks && (
        <div class="row">
          <MockButton
            label="Add mock"
            mock={{ route: `GET ${routes.api}/status`, statusCode: 200, mock: { up: true } }}
            onSaved={reload}
          />
        </div>
      )}
      <ErrorAlert error={error ?? removeAction.error} />
    </section>
  );
}
