import type { VNode } from 'preact';
import { Dialog } from '../parts/dialog.js';
import { Failure } from '../parts/failure.js';
import { useClient } from '../server/client.js';
import { pretty } from '../server/exact-json.js';
import { useLoaded } from '../server/use-loaded.js';
import { JsonField } from './json-field.js';

export interface Target {
  readonly path: string;
  readonly subject: string;
}

export function useEditLabel(): string {
  return useClient().site.isReadOnly ? 'View' : 'Edit';
}

interface Props extends Target {
  readonly onSaved: () => void;
  readonly onClose: () => void;
}

/** The item is read anew with its ETag, so that saving cannot undo what someone else has changed. */
export function Editor({ path, subject, onSaved, onClose }: Props): VNode | null {
  const client = useClient();
  const { isReadOnly } = client.site;
  const title = `${useEditLabel()} ${subject}`;
  const { value: opened, error } = useLoaded((signal) => client.read(path, { signal }), []);
  if (!opened && !error) return null;
  const etag = opened?.headers.get('ETag');
  const run = (fields: FormData): Promise<void> =>
    client
      .send(path, { method: 'PUT', body: fields.get('json') as string, headers: etag ? { 'If-Match': etag } : {} })
      .then(onSaved);

  return (
    <Dialog title={title} isWide submit={opened && !isReadOnly ? { label: 'Save', run } : undefined} onClose={onClose}>
      {opened ? <JsonField start={pretty(opened.value)} isReadOnly={isReadOnly} /> : <Failure error={error} />}
    </Dialog>
  );
}
