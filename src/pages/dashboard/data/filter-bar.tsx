import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { isArray, isObject, type Json, type JsonArray } from '../server/exact-json.js';

const OPERATOR_LABELS: Readonly<Record<string, string>> = {
  eq: '=',
  ne: '≠',
  lt: '<',
  lte: '≤',
  gt: '>',
  gte: '≥',
  contains: 'contains',
};
const MAX_PATH_DEPTH = 3;
const MAX_SUGGESTIONS = 200;

/**
 * Lists the field paths that a filter can use, such as `home.city`. Paths have no array indexes, because a filter looks
 * at every element of an array.
 */
function listFieldPaths(value: Json, path: readonly string[] = []): string[] {
  if (isArray(value)) return value.slice(0, MAX_SUGGESTIONS).flatMap((element) => listFieldPaths(element, path));
  if (!isObject(value) || path.length === MAX_PATH_DEPTH) return path.length > 0 ? [path.join('.')] : [];
  return Object.entries(value).flatMap(([key, field]) => listFieldPaths(field, [...path, key]));
}

interface Props {
  /** The active filters, as a query string such as `price:lt=10&tags:eq=science`. */
  readonly filter: string;
  /** The items whose fields are suggested. */
  readonly items: JsonArray;
  readonly onFilter: (filter: string) => void;
}

export function FilterBar({ filter, items, onFilter }: Props): VNode {
  const listId = useId();
  const filters = [...new URLSearchParams(filter)];
  const setFilters = (next: string[][]): void => onFilter(new URLSearchParams(next).toString());

  function addFilter(form: HTMLFormElement): void {
    const { field, operator, value } = Object.fromEntries(new FormData(form)) as Record<string, string>;
    setFilters([...filters, [`${field}:${operator}`, value ?? '']]);
    form.reset();
  }

  function renderChip([name, value]: [string, string], index: number): VNode {
    const [, field = name, operator = 'eq'] = /^(.*):(\w+)$/s.exec(name) ?? [];
    const text = `${field} ${OPERATOR_LABELS[operator] ?? operator} ${value}`;
    return (
      <button
        type="button"
        class="chip"
        aria-label={`Remove the filter ${text}`}
        onClick={() => setFilters(filters.toSpliced(index, 1))}
      >
        <bdi>{text}</bdi> ×
      </button>
    );
  }

  return (
    <form
      class="row filters"
      onSubmit={(event) => {
        event.preventDefault();
        addFilter(event.currentTarget);
      }}
    >
      <input name="field" aria-label="Filter field" placeholder="Field" list={listId} required autoComplete="off" />
      <datalist id={listId}>
        {[...new Set(listFieldPaths(items))].slice(0, MAX_SUGGESTIONS).map((path) => (
          <option value={path} />
        ))}
      </datalist>
      <select name="operator" aria-label="Filter operator">
        {Object.entries(OPERATOR_LABELS).map(([operator, sign]) => (
          <option value={operator}>{sign}</option>
        ))}
      </select>
      <input name="value" aria-label="Filter value" placeholder="Value" autoComplete="off" />
      <button>Filter</button>
      {filters.map(renderChip)}
    </form>
  );
}
