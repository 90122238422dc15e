#!/usr/bin/env node
require('../../dist/alias-command.js').runFromProcessArguments();
