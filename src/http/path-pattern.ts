/**
 * Matches one token of a pattern: a wildcard or literal text. `starts` holds the indexes in `path` where the token may
 * start, and the result holds the indexes where it can end. Both lists are in ascending order.
 */
type TokenMatcher = (path: string, starts: readonly number[]) => number[];

const matchAnyText: TokenMatcher = (path, [first]) =>
  first === undefined ? [] : Array.from({ length: path.length - first + 1 }, (_, offset) => first + offset);

const matchOneSegment: TokenMatcher = (path, starts) => {
  const ends: number[] = [];
  for (const start of starts)
    for (let at = Math.max(start, ends.at(-1) ?? 0); at < path.length && path[at] !== '/'; at++) ends.push(at + 1);
  return ends;
};

function createTextMatcher(text: string): TokenMatcher {
  return (path, starts) => starts.filter((at) => path.startsWith(text, at)).map((at) => at + text.length);
}

/**
 * Returns a test for request paths, which ignores case. `*` matches any text, and `:name` or `{name}` matches one
 * segment. A pattern also matches the paths below it. No regular expression is used, because a pattern may come from a
 * client, and many `*` would cause catastrophic backtracking.
 */
export function compilePattern(pattern: string): (path: string) => boolean {
  const tokens = `/${pattern.toLowerCase().replace(/^\/|\/$/g, '')}`.split(/(\*+|(?<=\/):\w+|\{\w+\})/);
  const matchers = tokens.map((token, index) => {
    // `split` puts the wildcards at the odd indexes.
    if (index % 2 === 0) return createTextMatcher(token);
    return token.startsWith('*') ? matchAnyText : matchOneSegment;
  });
  return (requestPath) => {
    const path = requestPath.toLowerCase();
    const ends = matchers.reduce((starts, match) => match(path, starts), [0]);
    return ends.some((at) => at === path.length || path[at] === '/' || path[at - 1] === '/');
  };
}
