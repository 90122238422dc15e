module.exports = require('../../dist/alias-module.js');
