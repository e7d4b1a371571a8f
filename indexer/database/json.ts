import { toJson } from '../../src/sails/codec/values.js';

/** Postgres text cannot hold NUL, so it becomes `␀`. A real `␀` or `␛` gets `␛` before it, which keeps texts distinct. */
export const escapeNul = (text: string): string => text.replace(/[␀␛]/g, '␛$&').replaceAll('\0', '␀');

/** The JSON text of a decoded value, as it is stored. */
export const toJsonb = (value: unknown): string => JSON.stringify(toJson(value));
