import type { SettingsDraft } from './definition.js';

/** The published declaration of this file is generated from the JSON Schema, so that it needs no other package. */
export type SettingsInput = SettingsDraft;
