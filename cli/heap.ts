import { setFlagsFromString } from 'node:v8';

/** Left alone, V8 lets garbage grow to four times the live heap, which is most of a busy process's memory. */
export const collectGarbageSooner = (): void => setFlagsFromString('--heap-growing-percent=150');
