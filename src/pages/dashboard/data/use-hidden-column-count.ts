import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/**
 * Returns how many columns of the table in `scroller` are out of view on the right, including those that the sticky
 * Actions column covers. It measures again when `content` changes.
 */
export function useHiddenColumnCount(scroller: RefObject<HTMLElement | null>, content: unknown): number {
  const [count, setCount] = useState(0);
  useLayoutEffect(() => {
    const element = scroller.current;
    if (!element) return undefined;
    const measure = (): void => {
      const boxes = Array.from(element.querySelectorAll('th'), (heading) => heading.getBoundingClientRect());
      const actions = boxes.pop();
      // One pixel is allowed for rounding.
      setCount(boxes.filter(({ right }) => right > (actions?.left ?? Infinity) + 1).length);
    };
    // Observe the table as well as its container, because the table grows when an image loads.
    const observer = new ResizeObserver(measure);
    for (const observed of [element, ...element.children]) observer.observe(observed);
    element.addEventListener('scroll', measure);
    return () => {
      observer.disconnect();
      element.removeEventListener('scroll', measure);
    };
  }, [content]);
  return count;
}
