import type { VNode } from 'preact';
import type { PublishedContract } from '../../../http/routing/published-contract.js';
import { useClient } from '../server/client.js';
import { useLoaded } from '../server/use-loaded.js';

/** Lists the operations of the OpenAPI contract that the server serves. It renders nothing if there is no contract. */
export function ContractCard(): VNode | null {
  const client = useClient();
  const { value: operations } = useLoaded(
    (signal) => client.callAdmin<PublishedContract['operations']>('contract', { signal }),
    [],
  );
  if (!operations?.length) return null;
  const statefulCount = operations.filter(({ collection }) => collection !== null).length;
  return (
    <section class="panel card" aria-label="Contract">
      <h2>Contract</h2>
      <p class="muted">
        {statefulCount} of {operations.length} operations keep state.
      </p>
      <ul class="entries" tabIndex={0}>
        {operations.map(({ method, path, collection }) => (
          <li>
            <code class="name" title={path}>
              {method} {path}
            </code>
            <span class="muted">{collection === null ? 'example' : `state in ${collection}`}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
