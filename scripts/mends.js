// Changes to bundled packages. The build fails when one no longer applies.

const MENDS = [
  {
    // Each entry leads back to its key and to the request, which then outlives V8's quick collections.
    // That costs a quarter of the throughput, and doubles the memory.
    file: '@nestjs/core/router/router-execution-context.js',
    from: /const lateHandlerStreams = new WeakMap\(\);/,
    to: 'const lateHandlerStreams = { set: (list, release) => (list.release = release), get: (list) => list.release };',
  },
  {
    // Naming these classes loads all of Node's fetch, which adds 20 ms to the start.
    file: '@nestjs/common/services/utils/redact.util.js',
    from: /const ENTRY_LIST_TYPES = (\[[^\]]*\]);/,
    to: 'const ENTRY_LIST_TYPES = { find: (test) => $1.find(test) };',
  },
];

export function mendingPackages() {
  const unused = new Set(MENDS);
  return {
    name: 'mending-packages',
    transform(code, id) {
      const mend = MENDS.find(({ file, from }) => id.replaceAll('\\', '/').endsWith(file) && from.test(code));
      return unused.delete(mend) ? code.replace(mend.from, mend.to) : null;
    },
    buildEnd() {
      for (const { file } of unused) this.error(`The mend for ${file} no longer applies.`);
    },
  };
}
