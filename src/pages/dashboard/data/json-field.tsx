import type { VNode } from 'preact';
import { useId, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { flawIn } from '../server/exact-json.js';

interface Props {
  readonly start: string;
  readonly isReadOnly?: boolean;
  readonly takesFocus?: boolean;
}

/** The form field named `json`. The form cannot be submitted while the field holds invalid JSON. */
export function JsonField({ start, isReadOnly, takesFocus = true }: Props): VNode {
  const [text, setText] = useState(start);
  const field = useRef<HTMLTextAreaElement>(null);
  const verdictId = useId();
  const flaw = useMemo(() => flawIn(text), [text]);
  const message = flaw && `Line ${flaw.line}, column ${flaw.column}: ${flaw.cause}`;
  useLayoutEffect(() => field.current!.setCustomValidity(message ?? ''), [message]);

  const showFlaw = (): void => {
    if (!flaw) return;
    const at = text.split('\n', flaw.line - 1).reduce((length, line) => length + line.length + 1, flaw.column - 1);
    field.current!.focus();
    field.current!.setSelectionRange(at, at + 1);
  };

  return (
    <div>
      <textarea
        ref={field}
        name="json"
        class="code"
        aria-label="JSON"
        aria-invalid={flaw !== undefined}
        aria-describedby={verdictId}
        rows={Math.min(22, Math.max(8, start.split('\n').length + 2))}
        spellcheck={false}
        autoFocus={takesFocus}
        readOnly={isReadOnly}
        value={text}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
        onInvalid={(event) => (event.preventDefault(), showFlaw())}
        onKeyDown={({ key, ctrlKey, metaKey, currentTarget }) =>
          key === 'Enter' && (ctrlKey || metaKey) && currentTarget.form!.requestSubmit()
        }
      />
      <p id={verdictId} class={flaw ? 'verdict bad' : 'verdict'} aria-live="polite">
        {message ?? (isReadOnly ? '' : 'Valid JSON. Ctrl+Enter saves.')}
      </p>
    </div>
  );
}
