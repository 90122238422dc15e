/** Formats an offset as `line:column`, both counted from 1. It handles LF, CRLF and CR line endings. */
export function formatLineColumn(text: string, offset: number): string {
  const lineEnd = /\r\n?|\n/g;
  let line = 1;
  let lineStart = 0;
  while (lineEnd.test(text) && lineEnd.lastIndex <= offset) {
    line++;
    lineStart = lineEnd.lastIndex;
  }
  return `${line}:${offset - lineStart + 1}`;
}
