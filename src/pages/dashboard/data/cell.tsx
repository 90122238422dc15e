import type { VNode } from 'preact';
import { isContainer, isNumber, type Json, stringify } from '../server/exact-json.js';

const MAX_SHOWN_LENGTH = 200;

function getCellClass(value: Json): string {
  if (typeof value === 'string' && value !== '') return 'text';
  return isNumber(value) ? 'number' : isContainer(value) ? 'nested' : 'word';
}

export function Cell({ value }: { readonly value: Json | undefined }): VNode {
  if (value === undefined) return <td />;
  const kind = getCellClass(value);
  const whole = kind === 'text' ? (value as string) : stringify(value);
  const text = whole.length > MAX_SHOWN_LENGTH ? `${whole.slice(0, MAX_SHOWN_LENGTH)}…` : whole;
  return (
    <td class={kind}>
      <bdi title={text}>{text}</bdi>
    </td>
  );
}
