import type { VNode } from 'preact';
import { Snippet } from '../parts/snippet.js';
import { useClient } from '../server/client.js';
import { buildResourcePath } from '../server/resources.js';
import { AddButton, EXAMPLE_ITEM } from './add-button.js';
import { GenerateButton } from './generate-button.js';
import { ImportButton } from './import-button.js';

/** The getting-started view, shown if there are no resources or the user may read none of them. */
export function EmptyStore({ onAdded }: { readonly onAdded: () => void }): VNode {
  const client = useClient();
  const { addsAndRemovesResources, isReadOnly, logins } = client.site;
  return (
    <section class="notice">
      <h1>No data yet</h1>
      {addsAndRemovesResources && !isReadOnly ? (
        <>
          <p>The first item creates its collection. Add it here, or send it:</p>
          <Snippet path={buildResourcePath(client, 'users')} body={JSON.stringify(EXAMPLE_ITEM)} />
        </>
      ) : (
        <p>
          Put a collection in the data file, such as <code>{'{"users": []}'}</code>. It shows here at once.
        </p>
      )}
      <div class="row">
        <AddButton onAdded={onAdded} />
        <GenerateButton onGenerated={onAdded} />
        <ImportButton onImported={onAdded} />
      </div>
      {logins.length > 0 && !client.login && <p class="muted">There may be data that needs a login.</p>}
    </section>
  );
}
