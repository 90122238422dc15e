import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/** Returns how many columns of the table in `scroller` lie under or beyond its sticky column of actions. */
export function useHiddenColumns(scroller: RefObject<HTMLElement | null>, content: unknown): number {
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
    // The table also grows when an image has loaded.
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
