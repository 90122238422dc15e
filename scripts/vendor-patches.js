// Changes to bundled packages. The build fails when one no longer applies.

const PATCHES = [
  {
    // Each entry leads back to its key and to the request, which then outlives V8's quick collections.
    // That costs a quarter of the throughput, and doubles the memory.
    file: '@nestjs/core/router/router-execution-context.js',
    from: /const lateHandlerStreams = new WeakMap\(\);/,
    to: 'const lateHandlerStreams = { set: (list, release) => (list.release = release), get: (list) => list.release };',
  },
];

export function vendorPatches() {
  const unused = new Set(PATCHES);
  return {
    name: 'vendor-patches',
    transform(code, id) {
      const patch = PATCHES.find(({ file, from }) => id.replaceAll('\\', '/').endsWith(file) && from.test(code));
      return unused.delete(patch) ? code.replace(patch.from, patch.to) : null;
    },
    buildEnd() {
      for (const { file } of unused) this.error(`The patch for ${file} no longer applies.`);
    },
  };
}
