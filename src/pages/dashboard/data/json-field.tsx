import type { VNode } from 'preact';
import { useId, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { findSyntaxError } from '../server/exact-json.js';

interface Props {
  readonly text: string;
  readonly onChange: (text: string) => void;
  readonly isReadOnly: boolean;
  readonly autoFocus: boolean;
}

/** A text area for JSON, submitted as the form field `json`. Invalid JSON blocks the form's submission. */
export function JsonField({ text, onChange, isReadOnly, autoFocus }: Props): VNode {
  const [rows] = useState(() => Math.min(22, Math.max(8, text.split('\n').length + 2)));
  const field = useRef<HTMLTextAreaElement>(null);
  const messageId = useId();
  const syntaxError = useMemo(() => findSyntaxError(text), [text]);
  const message = syntaxError && `Line ${syntaxError.line}, column ${syntaxError.column}: ${syntaxError.cause}`;
  useLayoutEffect(() => field.current?.setCustomValidity(message ?? ''), [message]);

  const selectSyntaxError = (event: Event): void => {
    event.preventDefault();
    if (!syntaxError) return;
    const errorOffset = text
      .split('\n', syntaxError.line - 1)
      .reduce((length, line) => length + line.length + 1, syntaxError.column - 1);
    field.current?.focus();
    field.current?.setSelectionRange(errorOffset, errorOffset + 1);
  };

  return (
    <div>
      <textarea
        ref={field}
        name="json"
        class="code"
        aria-label="JSON"
        aria-invalid={syntaxError !== undefined}
        aria-describedby={messageId}
        rows={rows}
        spellcheck={false}
        autoFocus={autoFocus}
        readOnly={isReadOnly}
        value={text}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
        onInvalid={selectSyntaxError}
        onKeyDown={({ key, ctrlKey, metaKey, currentTarget }) =>
          key === 'Enter' && (ctrlKey || metaKey) && currentTarget.form?.requestSubmit()
        }
      />
      <p id={messageId} class={syntaxError ? 'verdict bad' : 'verdict'} aria-live="polite">
        {message ?? (isReadOnly ? '' : 'Valid JSON. Ctrl+Enter saves.')}
      </p>
    </div>
  );
}
