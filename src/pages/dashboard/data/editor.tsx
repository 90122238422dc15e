import type { VNode } from 'preact';
import { Dialog } from '../parts/dialog.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { useClient } from '../server/client.js';
import { parse } from '../server/exact-json.js';
import { getUrlId } from '../server/resources.js';
import { useLoaded } from '../server/use-loaded.js';
import { ValueEditor } from './value-editor.js';

export interface EditTarget {
  /** The URL path that the value is read from and saved to. */
  readonly path: string;
  /** Names the value in the dialog's title, as in `users/1`. */
  readonly subject: string;
  /** Set if the target is an item of a collection. */
  readonly idField?: string;
}

export function useEditLabel(): string {
  return useClient().site.isReadOnly ? 'View' : 'Edit';
}

interface Props extends EditTarget {
  readonly onSaved: () => void;
  readonly onClose: () => void;
}

/** A dialog that edits a value. It reloads the value with its ETag, so that saving cannot overwrite another change. */
export function Editor({ path, subject, idField, onSaved, onClose }: Props): VNode | null {
  const client = useClient();
  const { isReadOnly } = client.site;
  const title = `${useEditLabel()} ${subject}`;
  const { value: loaded, error } = useLoaded((signal) => client.fetchJson(path, { signal }), []);
  if (!loaded && !error) return null;
  const etag = loaded?.headers.get('ETag');
  const save = async (fields: FormData): Promise<void> => {
    const body = fields.get('json') as string;
    const oldId = idField && getUrlId(loaded?.value, idField);
    const newId = idField && getUrlId(parse(body), idField);
    // Reject a changed id here, because the server would keep the old id without reporting an error.
    if (newId !== undefined && newId !== oldId)
      throw new Error(`The ${idField} of an item cannot be changed. Add a new item instead.`);
    await client.send(path, { method: 'PUT', body, headers: etag ? { 'If-Match': etag } : {} });
    onSaved();
  };

  return (
    <Dialog
      title={title}
      isWide
      submit={loaded && !isReadOnly ? { label: 'Save', run: save } : undefined}
      onClose={onClose}
    >
      {loaded ? <ValueEditor initialValue={loaded.value} isReadOnly={isReadOnly} /> : <ErrorAlert error={error} />}
    </Dialog>
  );
}
