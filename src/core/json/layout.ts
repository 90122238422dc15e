import { COMPACT, print, type Spacing } from './stringify.js';
import type { Json } from './value.js';

/** The formatting style of a file. New values are printed in the same style. */
export interface Layout {
  readonly indent: string;
  readonly lineEnd: string;
  /** The spacing of a value that is printed on one line. */
  readonly inline: Spacing;
}

const SAMPLE_BYTES = 64 * 1024;

const SPACED: Spacing = {
  insideBrackets: (bracket) => (bracket === '{' ? [' ', ' '] : ['', '']),
  afterComma: () => ' ',
  afterColon: ' ',
};

const DEFAULT_LAYOUT: Layout = { indent: '  ', lineEnd: '\n', inline: SPACED };

/** Infers the indentation, the line ending and the spacing after colons from the start of a JSON file. */
export function detectLayout(bytes: Buffer): Layout {
  const sample = bytes.toString('latin1', 0, SAMPLE_BYTES);
  const hasTightColons = !/":\s/.test(sample) && /":\S/.test(sample);
  return {
    indent: /[\r\n]([ \t]+)\S/.exec(sample)?.[1] ?? DEFAULT_LAYOUT.indent,
    lineEnd: /\r\n?|\n/.exec(sample)?.[0] ?? DEFAULT_LAYOUT.lineEnd,
    inline: hasTightColons ? COMPACT : SPACED,
  };
}

/** Returns a spacing that prints one member per line. `margin` is the indentation of the value's first line. */
export function buildIndentedSpacing({ indent, lineEnd, inline }: Layout, margin: string): Spacing {
  const lineAt = (depth: number): string => lineEnd + margin + indent.repeat(depth);
  return {
    insideBrackets: (_, depth) => [lineAt(depth + 1), lineAt(depth)],
    afterComma: (depth) => lineAt(depth + 1),
    afterColon: inline.afterColon,
  };
}

export function prettyPrint(value: Json, indent = DEFAULT_LAYOUT.indent): string {
  return print(value, buildIndentedSpacing({ ...DEFAULT_LAYOUT, indent }, ''));
}
