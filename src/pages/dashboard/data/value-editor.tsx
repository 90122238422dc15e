import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { findSyntaxError, isObject, type Json, parse, prettyPrint } from '../server/exact-json.js';
import { FormFields } from './form-fields.js';
import { JsonField } from './json-field.js';

/** The `localStorage` key of the editor that the user chose last: `JSON` or `Form`. */
const PREFERENCE_KEY = 'fake-server editor';

interface Props {
  readonly initialValue: Json;
  readonly isReadOnly?: boolean;
  readonly autoFocus?: boolean;
}

/**
 * Edits a value as JSON text or with one input per field. Both editors submit the JSON text as the form field `json`.
 */
export function ValueEditor({ initialValue, isReadOnly = false, autoFocus = true }: Props): VNode {
  const [text, setText] = useState(() => prettyPrint(initialValue));
  // Returns undefined unless the text is a JSON object with fields, since the form can show nothing else.
  const parseFormValue = (): Json | undefined => {
    const value = findSyntaxError(text) ? undefined : parse(text);
    return isObject(value) && Object.keys(value).length > 0 ? value : undefined;
  };
  // The form's value is undefined while the JSON is shown.
  const [formValue, setFormValue] = useState(() =>
    localStorage.getItem(PREFERENCE_KEY) === 'Form' ? parseFormValue() : undefined,
  );
  const isForm = isObject(formValue);

  function switchTo(editor: string, button: HTMLButtonElement): void {
    // Do not switch while an input is invalid, because the other editor would lose that input's text.
    if (button.form?.querySelector('.editor :invalid') && !button.form.reportValidity()) return;
    localStorage.setItem(PREFERENCE_KEY, editor);
    setFormValue(editor === 'Form' ? parseFormValue() : undefined);
  }

  function changeForm(value: Json): void {
    setFormValue(value);
    setText(prettyPrint(value));
  }

  return (
    <div class="editor">
      <div class="choices">
        {['JSON', 'Form'].map((editor) => (
          <button
            type="button"
            aria-pressed={isForm === (editor === 'Form')}
            disabled={editor === 'Form' && !isForm && parseFormValue() === undefined}
            onClick={({ currentTarget }) => switchTo(editor, currentTarget)}
          >
            {editor}
          </button>
        ))}
      </div>
      {isForm ? (
        <fieldset disabled={isReadOnly}>
          <FormFields value={formValue} onChange={changeForm} />
          <input type="hidden" name="json" value={text} />
        </fieldset>
      ) : (
        <JsonField text={text} onChange={setText} isReadOnly={isReadOnly} autoFocus={autoFocus} />
      )}
    </div>
  );
}
