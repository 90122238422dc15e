import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { formatCount } from '../parts/format.js';

export const PAGE_SIZE = 25;

interface Props {
  readonly page: number;
  readonly lastPage: number;
  /** The number of items on all pages together. */
  readonly total: number;
  readonly onPage: (page: number) => void;
}

export function Pager({ page, lastPage, total, onPage }: Props): VNode {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (input.current) input.current.valueAsNumber = page;
  }, [page, lastPage > 1]);
  const goTo = (requestedPage: number): void => onPage(Math.min(lastPage, Math.max(1, Math.round(requestedPage) || 1)));
  // These buttons use `aria-disabled`, because a disabled button would lose the keyboard focus.
  const renderPageButton = (label: string, sign: string, target: number): VNode => (
    <button
      aria-label={label}
      aria-disabled={target === page || target < 1 || target > lastPage}
      onClick={() => goTo(target)}
    >
      {sign}
    </button>
  );
  return (
    <div class="row pager">
      <span class="muted">
        {formatCount((page - 1) * PAGE_SIZE + 1)}–{formatCount(Math.min(total, page * PAGE_SIZE))} of{' '}
        {formatCount(total)}
      </span>
      {lastPage > 1 && (
        <div class="row end">
          {renderPageButton('First page', '«', 1)}
          {renderPageButton('Previous page', '‹', page - 1)}
          <input
            ref={input}
            type="number"
            aria-label="Page"
            min={1}
            max={lastPage}
            onChange={({ currentTarget }) => goTo(currentTarget.valueAsNumber)}
          />
          <span class="muted">of {formatCount(lastPage)}</span>
          {renderPageButton('Next page', '›', page + 1)}
          {renderPageButton('Last page', '»', lastPage)}
        </div>
      )}
    </div>
  );
}
