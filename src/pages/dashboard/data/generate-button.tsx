import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { useClient } from '../server/client.js';

const DEFAULT_NEW_ITEM_COUNT = 100;

interface Props {
  /** The collection to add generated items to. If it is omitted, the user enters the name of a new collection. */
  readonly resource?: string;
  /** The number of items that the collection has. */
  readonly size?: number;
  readonly onGenerated: () => void;
}

export function GenerateButton({ resource, size = 0, onGenerated }: Props): VNode | null {
  const client = useClient();
  const [isOpen, setOpen] = useState(false);
  if (client.site.isReadOnly) return null;
  const generate = async (fields: FormData): Promise<void> => {
    const name = resource ?? (fields.get('name') as string).trim();
    await client.callAdmin('generate', {
      method: 'POST',
      body: JSON.stringify({ [name]: Number(fields.get('count')) }),
    });
    onGenerated();
  };

  return (
    <>
      <button onClick={() => setOpen(true)}>Generate</button>
      {isOpen && (
        <Dialog
          title={`Generate ${resource ?? 'a collection'}`}
          submit={{ label: 'Generate', run: generate }}
          onClose={() => setOpen(false)}
        >
          {resource === undefined && (
            <label>
              Collection
              <input name="name" defaultValue="users" required pattern=".*[^.\s].*" autoComplete="off" />
            </label>
          )}
          <label>
            Items in all
            <input
              name="count"
              type="number"
              min={size + 1}
              defaultValue={String(size + DEFAULT_NEW_ITEM_COUNT)}
              required
            />
          </label>
          <p class="muted">
            New items follow the collection's schema, or the items that it has. With neither, a name such as users,
            posts, products or orders chooses the fields.
          </p>
        </Dialog>
      )}
    </>
  );
}
