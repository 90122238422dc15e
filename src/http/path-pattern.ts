/** The positions in a path that a part can reach from some earlier ones. Both are ascending. */
type Part = (path: string, starts: readonly number[]) => number[];

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, index) => from + index);

const anyText: Part = (path, [first]) => (first === undefined ? [] : range(first, path.length));

const oneSegment: Part = (path, starts) => {
  const ends: number[] = [];
  for (const start of starts)
    for (let at = Math.max(start, ends.at(-1) ?? 0); at < path.length && path[at] !== '/'; at++) ends.push(at + 1);
  return ends;
};

function literal(text: string): Part {
  return (path, starts) => starts.filter((at) => path.startsWith(text, at)).map((at) => at + text.length);
}

/**
 * `*` is any text and `:name` or `{name}` one segment. A pattern covers the paths below it too.
 * It may come over HTTP, and a regular expression with many `*` could take years.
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
