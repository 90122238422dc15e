import type { VNode } from 'preact';
import { useAdminState } from './use-admin-state.js';

interface Mock {
  readonly route: string;
  readonly description?: string;
  readonly statusCode?: number;
  /** The URL or file that the mock gets its data from. */
  readonly fetch?: unknown;
  readonly responses?: readonly unknown[];
  /** How many recorded responses the route has. */
  readonly takes?: number;
}

function describeResponse({ fetch, responses, takes, statusCode = 200 }: Mock): string {
  if (takes !== undefined) return `${takes} recorded`;
  if (responses) return `${responses.length} alternatives`;
  return fetch === undefined ? String(statusCode) : 'fetched';
}

/** Renders nothing if the server has no mocks. */
export function MocksCard(): VNode | null {
  const { value: mocks } = useAdminState<Mock[]>('mocks');
  if (!mocks?.length) return null;
  return (
    <section class="panel card" aria-label="Mock routes">
      <h2>Mock routes</h2>
      <p class="muted">They are tried in this order, before the data.</p>
      <ul class="entries" tabIndex={0}>
        {mocks.map((mock) => (
          <li>
            <span class="name">
              <code>{mock.route}</code> <small class="muted">{mock.description}</small>
            </span>
            <span class="muted">{describeResponse(mock)}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
