import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { ErrorAlert } from './error-alert.js';
import { useAction } from './use-action.js';

interface Props {
  readonly title: string;
  readonly onClose: () => void;
  /** The submit button. The dialog closes once `run` succeeds. A dialog without `submit` has only a Close button. */
  readonly submit?:
    { readonly label: string; readonly isDangerous?: boolean; run(fields: FormData): Promise<unknown> } | undefined;
  readonly isWide?: boolean;
  readonly children: ComponentChildren;
}

export function Dialog({ title, onClose, submit, isWide, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const { run, isBusy, error } = useAction();
  const close = (): void => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  return (
    <dialog ref={dialog} class={isWide ? 'wide' : undefined} aria-labelledby={titleId} onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          const fields = new FormData(event.currentTarget);
          if (submit && !isBusy) run(() => submit.run(fields).then(close));
        }}
      >
        <h2 id={titleId}>{title}</h2>
        {children}
        <ErrorAlert error={error} />
        <div class="row end">
          <button type="button" onClick={close}>
            {submit ? 'Cancel' : 'Close'}
          </button>
          {submit && (
            <button class={submit.isDangerous ? 'danger' : 'primary'} aria-busy={isBusy}>
              {submit.label}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}
