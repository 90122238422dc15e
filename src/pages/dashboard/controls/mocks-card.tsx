import type { VNode } from 'preact';
import { useClient } from '../server/client.js';
import { useLoaded, useTicks } from '../server/use-loaded.js';
import { SLOW_POLL_MS } from './use-sandboxes.js';

interface Mock {
  readonly route: string;
  readonly description?: string;
  readonly statusCode?: number;
  readonly fetch?: unknown;
  readonly responses?: readonly unknown[];
  readonly takes?: number;
}

function describeMock({ fetch, responses, takes, statusCode = 200 }: Mock): string {
  if (takes !== undefined) return `${takes} recorded`;
  return responses ? `${responses.length} alternatives` : fetch === undefined ? String(statusCode) : 'fetched';
}

/** Renders nothing if the server has no mocks. */
export function MocksCard(): VNode | null {
  const client = useClient();
  const { value: mocks } = useLoaded((signal) => client.admin<Mock[]>('mocks', { signal }), [], useTicks(SLOW_POLL_MS));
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
            <span class="muted">{describeMock(mock)}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
