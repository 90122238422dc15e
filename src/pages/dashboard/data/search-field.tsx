import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

const TYPING_PAUSE_MS = 150;

interface Props {
  readonly value: string;
  readonly onSearch: (text: string) => void;
}

export function SearchField({ value, onSearch }: Props): VNode {
  // The typed text while its search is debounced. It is undefined once `value` equals that text.
  const [pendingText, setPendingText] = useState<string>();
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (pendingText === value) setPendingText(undefined);
    if (pendingText === undefined || pendingText === value) return undefined;
    const timer = setTimeout(() => onSearch(pendingText), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [pendingText, value]);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).closest('input, textarea, select, dialog')) return;
      event.preventDefault();
      field.current?.focus();
    };
    addEventListener('keydown', focusOnSlash);
    return () => removeEventListener('keydown', focusOnSlash);
  }, []);

  return (
    <input
      ref={field}
      type="search"
      aria-label="Search"
      aria-keyshortcuts="/"
      placeholder="Search all fields  ( / )"
      value={pendingText ?? value}
      onInput={({ currentTarget }) => setPendingText(currentTarget.value)}
    />
  );
}
