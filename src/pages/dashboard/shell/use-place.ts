import { useEffect, useState } from 'preact/hooks';
import type { ListQuery } from '../server/resources.js';

/** What the dashboard shows. It is kept in the URL fragment, so that links, the Back button and reloads work. */
export interface Place extends ListQuery {
  /** `activity`, `controls`, or the empty string for the data view. */
  readonly view: string;
  readonly resource: string | undefined;
  readonly page: number;
}

function currentPlace(): Place {
  const fields = new URLSearchParams(location.hash.slice(1));
  const textOf = (name: string): string => fields.get(name) ?? '';
  const page = Math.max(1, Number.parseInt(textOf('page')) || 1);
  return {
    view: textOf('view'),
    resource: fields.get('resource') ?? undefined,
    search: textOf('search'),
    sort: textOf('sort'),
    page,
  };
}

export function linkTo(place: Partial<Place>): string {
  const given = Object.entries(place).filter(([, value]) => value && value !== 1);
  return `#${new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString()}`;
}

/** Changes the view state without adding a history entry. */
export function refine(change: Partial<Place>): void {
  location.replace(linkTo({ ...currentPlace(), ...change }));
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const follow = (): void => setPlace(currentPlace());
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return place;
}
