/** The text of an IDL, in UTF-8, with everything it includes. */
export const MAX_IDL_BYTES = 1_048_576;

export const MAX_INCLUDES = 64;

export const MAX_NAME_LENGTH = 255;

/** How deep types, and `extends` chains, may nest. */
export const MAX_NESTING = 64;

/** How many types and members an IDL may come to once generics, aliases, inheritance and routes are spelled out. */
export const MAX_EXPANSION = 10_000;

/** Only a recursive type can reach this. */
export const MAX_VALUE_DEPTH = 256;

/** A unit takes no bytes, nor does a struct around a field. So that a payload cannot balloon, its values are counted. */
export const valueAllowance = (payloadBytes: number): number => 1024 + 8 * payloadBytes;
