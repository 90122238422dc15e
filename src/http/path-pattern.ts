/** Matches one part of a pattern: takes its possible start positions and returns its end positions, both ascending. */
type PartMatcher = (path: string, starts: readonly number[]) => number[];

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, index) => from + index);

const anyText: PartMatcher = (path, [first]) => (first === undefined ? [] : range(first, path.length));

const oneSegment: PartMatcher = (path, starts) => {
  const ends: number[] = [];
  for (const start of starts)
    for (let at = Math.max(start, ends.at(-1) ?? 0); at < path.length && path[at] !== '/'; at++) ends.push(at + 1);
  return ends;
};

function literal(text: string): PartMatcher {
  return (path, starts) => starts.filter((at) => path.startsWith(text, at)).map((at) => at + text.length);
}

/**
 * `*` matches any text, and `:name` or `{name}` matches one segment. A pattern also matches the paths below it. It is
 * not compiled to a regular expression: a client can send it, and many `*` would cause catastrophic backtracking.
 */
export function compilePattern(pattern: string): (path: string) => boolean {
  const pieces = `/${pattern.toLowerCase().replace(/^\/|\/$/g, '')}`.split(/(\*+|(?<=\/):\w+|\{\w+\})/);
  const parts = pieces.map((piece, index) =>
    index % 2 === 0 ? literal(piece) : piece.startsWith('*') ? anyText : oneSegment,
  );
  return (given) => {
    const path = given.toLowerCase();
    const ends = parts.reduce((starts, part) => part(path, starts), [0]);
    return ends.some((at) => at === path.length || path[at] === '/' || path[at - 1] === '/');
  };
}
