import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import {
  findSyntaxError,
  isNumber,
  isObject,
  type Json,
  type JsonObject,
  parse,
  stringify,
  withField,
} from '../server/exact-json.js';

const MAX_SINGLE_LINE_LENGTH = 80;

interface FieldProps<Value> {
  readonly value: Value;
  readonly onChange: (value: Json) => void;
}

/**
 * Edits a number, a list, an empty object or null as JSON. It keeps its own text, which may be invalid while the user
 * types.
 */
function LiteralInput({ value, onChange }: FieldProps<Json>): VNode {
  const [text, setText] = useState(() => stringify(value));
  const [mustBeNumber] = useState(isNumber(value));

  function handleInput(input: HTMLInputElement): void {
    const parsed = findSyntaxError(input.value) ? undefined : parse(input.value);
    const isValid = parsed !== undefined && (!mustBeNumber || isNumber(parsed));
    const advice = mustBeNumber ? 'Enter a number, such as 12.5.' : 'Enter JSON. Text needs double quotes here.';
    input.setCustomValidity(isValid ? '' : advice);
    setText(input.value);
    if (isValid) onChange(parsed);
  }

  return <input class="code" value={text} onInput={({ currentTarget }) => handleInput(currentTarget)} />;
}

function Field({ name, value, onChange }: FieldProps<Json> & { readonly name: string }): VNode {
  // The initial value chooses the control. Otherwise, typing `true` over a `null` would swap the input for a checkbox.
  const [initialValue] = useState(value);
  if (isObject(initialValue) && Object.keys(initialValue).length > 0) {
    return (
      <fieldset>
        <legend>{name}</legend>
        <FormFields value={value as JsonObject} onChange={onChange} />
      </fieldset>
    );
  }

  function renderControl(): VNode {
    if (typeof initialValue === 'boolean')
      return (
        <input
          type="checkbox"
          checked={value === true}
          onChange={({ currentTarget }) => onChange(currentTarget.checked)}
        />
      );
    if (typeof initialValue !== 'string') return <LiteralInput value={value} onChange={onChange} />;
    const onInput = ({ currentTarget }: { currentTarget: { value: string } }): void => onChange(currentTarget.value);
    // An `input` would drop line breaks.
    return /[\r\n]/.test(initialValue) || initialValue.length > MAX_SINGLE_LINE_LENGTH ? (
      <textarea rows={4} value={value as string} onInput={onInput} />
    ) : (
      <input value={value as string} onInput={onInput} />
    );
  }

  return (
    <label>
      <bdi>{name}</bdi>
      {renderControl()}
    </label>
  );
}

/** Renders one control for each field of an object. A field that the user does not edit keeps its exact value. */
export function FormFields({ value, onChange }: FieldProps<JsonObject>): VNode {
  return (
    <>
      {Object.entries(value).map(([name, field]) => (
        <Field key={name} name={name} value={field} onChange={(changed) => onChange(withField(value, name, changed))} />
      ))}
    </>
  );
}
