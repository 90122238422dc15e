// Patches the code of bundled packages. The build fails when a patch no longer applies.

const PATCHES = [
  {
    // Each value in this WeakMap refers to its key and to the request, so requests survive minor garbage collections.
    // That costs a quarter of the throughput, and doubles the memory.
    file: '@nestjs/core/router/router-execution-context.js',
    from: /const lateHandlerStreams = new WeakMap\(\);/,
    to: 'const lateHandlerStreams = { set: (list, release) => (list.release = release), get: (list) => list.release };',
  },
];

export function createVendorPatchPlugin() {
  const unused = new Set(PATCHES);
  return {
    name: 'vendor-patches',
    transform(code, id) {
      const patch = PATCHES.find(({ file, from }) => id.replaceAll('\\', '/').endsWith(file) && from.test(code));
      // A patch keeps the line numbers, so `map: null` tells the bundler that the source map still holds.
      return unused.delete(patch) ? { code: code.replace(patch.from, patch.to), map: null } : null;
    },
    buildEnd() {
      for (const { file } of unused) this.error(`The patch for ${file} no longer applies.`);
    },
  };
}
