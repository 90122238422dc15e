import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from './dialog.js';

interface Props {
  readonly label: string;
  /** What the button acts on. It appears in the confirmation question and in the screen reader label. */
  readonly subject: string;
  /** The text of the confirmation dialog, which says what the action will do. */
  readonly consequence: string;
  /** Draws the button without a border or a background. */
  readonly isQuiet?: boolean;
  /** The action, which runs once the user has confirmed it. */
  readonly run: () => Promise<unknown>;
}

export function ConfirmButton({ label, subject, consequence, isQuiet, run }: Props): VNode {
  const [isDialogOpen, setDialogOpen] = useState(false);
  return (
    <>
      <button
        class={isQuiet ? 'quiet' : undefined}
        aria-label={`${label} ${subject}`}
        onClick={() => setDialogOpen(true)}
      >
        {label}
      </button>
      {isDialogOpen && (
        <Dialog
          title={`${label} ${subject}?`}
          submit={{ label, isDangerous: true, run }}
          onClose={() => setDialogOpen(false)}
        >
          <p>{consequence}</p>
        </Dialog>
      )}
    </>
  );
}
