import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { useClient } from '../server/client.js';
import { type JsonObject, prettyPrint } from '../server/exact-json.js';
import { JsonField } from '../data/json-field.js';

interface Props {
  readonly label: string;
  /** The mock that the editor starts with. */
  readonly mock: JsonObject;
  /** The id of the mock to replace. Without it, a new one is added. */
  readonly id?: string;
  readonly onSaved?: () => void;
}

/** A button that opens an editor for a mock route. It renders nothing on a read-only server. */
export function MockButton({ label, mock, id, onSaved }: Props): VNode | null {
  const client = useClient();
  // The text is undefined while the editor is closed.
  const [text, setText] = useState<string>();
  if (client.site.isReadOnly) return null;
  const save = async (fields: FormData): Promise<void> => {
    const path = `mocks/${encodeURIComponent(id ?? `dashboard-${Date.now()}`)}`;
    await client.callAdmin(path, { method: 'PUT', body: fields.get('json') as string });
    onSaved?.();
  };
  return (
    <>
      <button class="quiet" onClick={() => setText(prettyPrint(mock))}>
        {label}
      </button>
      {text !== undefined && (
        <Dialog
          title={id === undefined ? 'A new mock' : 'Edit the mock'}
          isWide
          submit={{ label: 'Save', run: save }}
          onClose={() => setText(undefined)}
        >
          <p class="muted">
            <code>mock</code> is the body. You can add <code>headers</code>, <code>delay</code>, <code>times</code> and{' '}
            <code>fault</code>. It lasts until the next reset or restart.
          </p>
          <JsonField text={text} onChange={setText} isReadOnly={false} autoFocus />
        </Dialog>
      )}
    </>
  );
}
