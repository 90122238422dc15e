import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { useClient } from '../server/client.js';
import { isArray, isNumber, isObject, type Json, buildObject, withoutField } from '../server/exact-json.js';
import { getIdField, buildResourcePath } from '../server/resources.js';
import { ValueEditor } from './value-editor.js';

export const EXAMPLE_ITEM = { name: 'Ada' };

function toBlankValue(value: Json): Json {
  if (isObject(value)) return buildObject(Object.entries(value).map(([key, field]) => [key, toBlankValue(field)]));
  if (isArray(value)) return [];
  if (isNumber(value)) return 0;
  if (typeof value === 'string') return '';
  return value === null ? null : false;
}

interface Props {
  /** The collection to add to. If it is omitted, the user enters the name of a new collection. */
  readonly resource?: string;
  /** An existing item. The new item starts with the same fields, with blank values. */
  readonly template?: Json | undefined;
  /** Draws the button without a border or a background. */
  readonly isQuiet?: boolean;
  readonly onAdded: (resource: string) => void;
}

export function AddButton({ resource, template, isQuiet, onAdded }: Props): VNode | null {
  const client = useClient();
  const [isOpen, setOpen] = useState(false);
  const isNewCollection = resource === undefined;
  if (client.site.isReadOnly || (isNewCollection && !client.site.addsAndRemovesResources)) return null;
  const templateFields =
    !isNewCollection && isObject(template) ? withoutField(template, getIdField(client, resource)) : {};
  const initialItem = isNewCollection ? EXAMPLE_ITEM : toBlankValue(templateFields);
  const add = async (fields: FormData): Promise<void> => {
    const name = resource ?? (fields.get('name') as string).trim();
    await client.send(buildResourcePath(client, name), { method: 'POST', body: fields.get('json') as string });
    onAdded(name);
  };

  return (
    <>
      <button class={isQuiet ? 'quiet' : 'primary'} onClick={() => setOpen(true)}>
        {isNewCollection ? 'New collection' : 'Add item'}
      </button>
      {isOpen && (
        <Dialog
          title={isNewCollection ? 'A new collection, and its first item' : `Add to ${resource}`}
          isWide
          submit={{ label: 'Add', run: add }}
          onClose={() => setOpen(false)}
        >
          {isNewCollection && (
            <label>
              Collection
              {/* A name of only dots and spaces would POST to the root, which replaces all the data. */}
              <input name="name" placeholder="users" required pattern=".*[^.\s].*" autoComplete="off" />
            </label>
          )}
          {!isNewCollection && (
            <p class="muted">
              It gets the next free {getIdField(client, resource)}. Among numbers, one that you give may be passed over.
            </p>
          )}
          <ValueEditor initialValue={initialItem} autoFocus={!isNewCollection} />
        </Dialog>
      )}
    </>
  );
}
