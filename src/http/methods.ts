export const READS: readonly string[] = ['GET', 'HEAD'];
export const WRITES: ReadonlySet<string> = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);

export function isRead({ method }: { readonly method: string }): boolean {
  return READS.includes(method);
}
