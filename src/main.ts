#!/usr/bin/env node
import { runCommand } from './cli/run-command.js';

runCommand(process.argv.slice(2), { isAlias: false });
