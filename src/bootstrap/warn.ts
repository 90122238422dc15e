export function warn(message: string): void {
  process.stderr.write(`Warning: ${message}\n`);
}
