import type { VNode } from 'preact';
import { isContainer, isNumber, type Json, stringify } from '../server/exact-json.js';

const MAX_SHOWN_LENGTH = 200;

/** Returns the CSS class of a cell. `word` is for `true`, `false`, `null` and the empty string. */
function getCellClass(value: Json): string {
  if (typeof value === 'string' && value !== '') return 'text';
  if (isNumber(value)) return 'number';
  return isContainer(value) ? 'nested' : 'word';
}

interface Props {
  readonly value: Json | undefined;
  /** The URLs of the images to preview before the text. */
  readonly images?: readonly string[];
}

export function Cell({ value, images = [] }: Props): VNode {
  if (value === undefined) return <td />;
  const cellClass = getCellClass(value);
  const fullText = cellClass === 'text' ? (value as string) : stringify(value);
  const text = fullText.length > MAX_SHOWN_LENGTH ? `${fullText.slice(0, MAX_SHOWN_LENGTH)}…` : fullText;
  return (
    <td class={cellClass}>
      <bdi title={text}>
        {images.map((url) => (
          <img
            key={url}
            src={url}
            alt=""
            loading="lazy"
            referrerpolicy="no-referrer"
            onError={({ currentTarget }) => (currentTarget.hidden = true)}
          />
        ))}
        {text}
      </bdi>
    </td>
  );
}
