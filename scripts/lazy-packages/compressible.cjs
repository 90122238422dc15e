// The package is required at the first call.
module.exports = (type) => require('compressible')(type);
