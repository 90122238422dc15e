import { type DocumentNode, TokenKind } from 'graphql';

const LITERALS = new Set([TokenKind.INT, TokenKind.FLOAT, TokenKind.STRING, TokenKind.BLOCK_STRING]);

/**
 * Builds the cache key for a document's validation result. Unless `keepsLiterals` is set, each distinct literal is
 * replaced with a number. Non-strict validation only checks which literals are equal, so the queries `users(id: 1)` and
 * `users(id: 2)` can share one result.
 */
export function buildDocumentSignature({ loc }: DocumentNode, keepsLiterals: boolean): string {
  const indexByLiteral = new Map<string, number>();
  const parts: string[] = [];
  for (let token = loc!.startToken.next; token; token = token.next) {
    if (token.kind === TokenKind.NAME) parts.push(token.value);
    else if (LITERALS.has(token.kind)) {
      const literal = token.kind + JSON.stringify(token.value);
      if (!indexByLiteral.has(literal)) indexByLiteral.set(literal, indexByLiteral.size);
      parts.push(`#${token.kind}${keepsLiterals ? literal : indexByLiteral.get(literal)}`);
    } else if (token.kind !== TokenKind.COMMENT) parts.push(token.kind);
  }
  return parts.join(' ');
}
