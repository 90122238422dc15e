import { type DocumentNode, TokenKind } from 'graphql';

const LITERALS = new Set([TokenKind.INT, TokenKind.FLOAT, TokenKind.STRING, TokenKind.BLOCK_STRING]);

/**
 * A document's tokens, with each literal reduced to which others it equals. That is all that a
 * dynamic check asks of literals, so `users(id: 1)` and `users(id: 2)` need only one check.
 */
export function skeletonOf({ loc }: DocumentNode, keepsLiterals: boolean): string {
  const numbers = new Map<string, number>();
  const parts: string[] = [];
  for (let token = loc!.startToken.next; token; token = token.next) {
    if (token.kind === TokenKind.NAME) parts.push(token.value);
    else if (LITERALS.has(token.kind)) {
      const literal = token.kind + JSON.stringify(token.value);
      if (!numbers.has(literal)) numbers.set(literal, numbers.size);
      parts.push(`#${token.kind}${keepsLiterals ? literal : numbers.get(literal)}`);
    } else if (token.kind !== TokenKind.COMMENT) parts.push(token.kind);
  }
  return parts.join(' ');
}
