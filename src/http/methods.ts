export const READ_METHODS: readonly string[] = ['GET', 'HEAD'];
export const WRITE_METHODS: ReadonlySet<string> = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);

export function isRead({ method }: { readonly method: string }): boolean {
  return READ_METHODS.includes(method);
}
