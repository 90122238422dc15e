import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useSandboxes } from '../controls/use-admin-state.js';
import { Dialog } from '../parts/dialog.js';
import { Client, useClient } from '../server/client.js';

/** The value of the "Open a sandbox…" option. No sandbox can have this name. */
const OPEN_SANDBOX_OPTION = '.';

/**
 * The sandbox names that were listed when the user last picked one. Picking remounts the picker, so they are stored
 * outside the component. The new picker shows them until its own list has loaded, and restores the keyboard focus.
 */
let namesAtLastPick: readonly string[] | undefined;

export function SandboxPicker({ onSandbox }: { readonly onSandbox: (name: string) => void }): VNode {
  const { site, sandbox } = useClient();
  const [isNameDialogOpen, setNameDialogOpen] = useState(false);
  const [previousNames] = useState(namesAtLastPick);
  const select = useRef<HTMLSelectElement>(null);
  useLayoutEffect(() => {
    if (namesAtLastPick) select.current?.focus();
    namesAtLastPick = undefined;
  }, []);
  const existingNames = useSandboxes().value?.map(({ name }) => name) ?? previousNames ?? [];
  const names = new Set([...existingNames, ...(sandbox ? [sandbox] : [])]);
  const pick = (name: string): void => {
    namesAtLastPick = existingNames;
    onSandbox(name);
  };
  const open = async (fields: FormData): Promise<void> => {
    const name = (fields.get('name') as string).trim();
    // Check the name by requesting the dashboard page. It needs no login, and fails if the sandbox cannot be opened.
    await new Client(site, name, undefined, () => {}).send(site.routes.admin);
    pick(name);
  };

  return (
    <>
      <select
        ref={select}
        class={sandbox ? 'sandboxed' : undefined}
        aria-label="Sandbox"
        value={isNameDialogOpen ? OPEN_SANDBOX_OPTION : sandbox}
        onChange={({ currentTarget: { value } }) =>
          value === OPEN_SANDBOX_OPTION ? setNameDialogOpen(true) : pick(value)
        }
      >
        <option value="">Shared data</option>
        {[...names].map((name) => (
          <option key={name} value={name}>
            Sandbox: {name}
          </option>
        ))}
        <option value={OPEN_SANDBOX_OPTION}>Open a sandbox…</option>
      </select>
      {isNameDialogOpen && (
        <Dialog title="Open a sandbox" submit={{ label: 'Open', run: open }} onClose={() => setNameDialogOpen(false)}>
          <p>A private copy of the starting data, in memory. A new name makes a new one.</p>
          <label>
            Name
            <input name="name" required autoComplete="off" />
          </label>
        </Dialog>
      )}
    </>
  );
}
