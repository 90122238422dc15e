module.exports = require('../../dist/alias-command.js').runFromYargsResult;
