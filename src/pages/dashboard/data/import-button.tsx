import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { useClient } from '../server/client.js';

interface ImportReport {
  /** The number of imported items, by resource. It is null for a resource that is not a collection. */
  readonly imported: Readonly<Record<string, number | null>>;
  readonly warnings: readonly string[];
}

interface Props {
  /** Draws the button without a border or a background. */
  readonly isQuiet?: boolean;
  /** Called with the first resource of the file, after the user has seen any warnings. */
  readonly onImported: (resource: string) => void;
}

export function ImportButton({ isQuiet, onImported }: Props): VNode | null {
  const client = useClient();
  const [isOpen, setOpen] = useState(false);
  const [reportToShow, setReportToShow] = useState<ImportReport>();
  if (client.site.isReadOnly) return null;
  const finish = ({ imported }: ImportReport): void => {
    setReportToShow(undefined);
    onImported(Object.keys(imported)[0] ?? '');
  };
  const run = async (fields: FormData): Promise<void> => {
    const file = fields.get('file') as File;
    const encoding = (fields.get('encoding') as string).trim();
    const query = new URLSearchParams({
      file: file.name,
      mode: fields.get('mode') as string,
      ...(encoding && { encoding }),
    });
    const report = await client.callAdmin<ImportReport>(`import?${query.toString()}`, { method: 'POST', body: file });
    if (report.warnings.length > 0) setReportToShow(report);
    else finish(report);
  };

  return (
    <>
      <button class={isQuiet ? 'quiet' : undefined} onClick={() => setOpen(true)}>
        Import a file
      </button>
      {isOpen && (
        <Dialog title="Import a file" submit={{ label: 'Import', run }} onClose={() => setOpen(false)}>
          <label>
            JSON, CSV, YAML or NDJSON
            <input name="file" type="file" required />
          </label>
          <p class="muted">A table or a plain list becomes a collection with the name of the file.</p>
          <label>
            If a collection has that name
            <select name="mode">
              <option value="add">Add the items, perhaps with new ids</option>
              <option value="replace">Replace its items</option>
            </select>
          </label>
          <label>
            Encoding, unless UTF-8 or UTF-16
            <input name="encoding" placeholder="windows-1252" autoComplete="off" />
          </label>
        </Dialog>
      )}
      {reportToShow && (
        <Dialog title="Imported, with warnings" onClose={() => finish(reportToShow)}>
          {reportToShow.warnings.map((warning) => (
            <p>{warning}</p>
          ))}
        </Dialog>
      )}
    </>
  );
}
