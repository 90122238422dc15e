import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { Failure } from '../parts/failure.js';
import { useClient } from '../server/client.js';
import { pretty } from '../server/exact-json.js';
import { JsonField } from './json-field.js';

interface Props {
  readonly path: string;
  readonly subject: string;
  readonly isPrimary?: boolean;
  readonly onSaved: () => void;
}

type Opened = { readonly text: string; readonly etag: string | null } | Error;

/** The item is read anew with its ETag, so that saving cannot undo what someone else has changed. */
export function EditButton({ path, subject, isPrimary, onSaved }: Props): VNode {
  const client = useClient();
  const { isReadOnly } = client.site;
  const [opened, setOpened] = useState<Opened>();
  const label = isReadOnly ? 'View' : 'Edit';
  const open = (): Promise<void> =>
    client
      .read(path)
      .then(({ value, headers }) => setOpened({ text: pretty(value), etag: headers.get('ETag') }), setOpened);
  const save = (etag: string | null, fields: FormData): Promise<void> =>
    client
      .send(path, { method: 'PUT', body: fields.get('json') as string, headers: etag ? { 'If-Match': etag } : {} })
      .then(onSaved);

  return (
    <>
      <button class={isPrimary ? 'primary' : 'quiet'} aria-label={`${label} ${subject}`} onClick={() => void open()}>
        {label}
      </button>
      {opened && (
        <Dialog
          title={`${label} ${subject}`}
          isWide
          submit={
            isReadOnly || opened instanceof Error
              ? undefined
              : { label: 'Save', run: (fields) => save(opened.etag, fields) }
          }
          onClose={() => setOpened(undefined)}
        >
          {opened instanceof Error ? (
            <Failure error={opened} />
          ) : (
            <JsonField start={opened.text} isReadOnly={isReadOnly} />
          )}
        </Dialog>
      )}
    </>
  );
}
