// The package is required at the first use of one of its members.
for (const name of ['charset', 'charsets', 'contentType', 'extension', 'extensions', 'lookup', 'types'])
  Object.defineProperty(exports, name, { enumerable: true, get: () => require('mime-types')[name] });
